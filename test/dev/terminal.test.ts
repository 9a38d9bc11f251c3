import {
  Client,
  ContractExecuteTransaction,
  ContractId,
  PrivateKey,
  ScheduleCreateTransaction,
  TokenCreateTransaction,
  TransferTransaction,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { Interface } from 'ethers';
import { cleanup } from '../support/cleanup.js';
import { startNode, token, WHALE } from './node.js';

const address = (number) => `0x${number.toString(16).padStart(40, '0')}`;
const TOKEN_SERVICE = address(0x167);
const service = new Interface(['function transferToken(address, address, address, int64)']);
/** Code that passes its call data on to `to`, and then reverts without data. */
const callThenRevert = (to) => `0x365f5f375f5f365f5f73${to.slice(2)}5af15f5ffd`;

describe("a development node's terminal", () => {
  const own = cleanup(after);
  let node, client, gold, created;

  before(async () => {
    node = own(await startNode());
    const [{ accountId, privateKey }] = node.accounts;
    client = own(Client.forNetwork(node.network).setOperator(accountId, PrivateKey.fromStringECDSA(privateKey)));
    const fields = { tokenName: 'Gold', tokenSymbol: 'AU', treasuryAccountId: accountId, initialSupply: 10 };
    created = await run(new TokenCreateTransaction(fields));
    gold = address(created.tokenId.num.toNumber());
  });

  async function run(transaction) {
    const response = await transaction.execute(client);
    return {
      ...(await response.getReceiptQuery().setValidateStatus(false).execute(client)),
      id: String(response.transactionId),
    };
  }
  /** The lines that `action` prints, without their gas and fees. */
  async function printedBy(action, on = node) {
    const before = on.lines.length;
    await action();
    return on.lines.slice(before).map((line) => line.replace(/ {2}(gas \d+|fee [\d.]+ HBAR)/g, ''));
  }

  it("has a line for each of the SDK's transactions, and none for the test accounts", () => {
    expect(node.lines[0]).to.match(
      new RegExp(`^block 1  ${created.id}  TOKENCREATION  ${created.tokenId}  fee [\\d.]+ HBAR  SUCCESS$`),
    );
  });

  it("shows the calls of a failed transaction or estimate, with a token's function and status", async () => {
    await node.call('anvil_setCode', WHALE, callThenRevert(gold));
    const failing = { from: node.alice, to: WHALE, data: token.encodeFunctionData('transfer', [node.bob, 5]) };
    const transfer = `transfer(${node.bob}, 5)`;
    const tree = [
      `  call ${WHALE}.${transfer}  reverted: no reason given`,
      `    call ${gold}.${transfer}  reverted: no reason given`,
      `      delegatecall TokenService.${transfer}  reverted: INSUFFICIENT_TOKEN_BALANCE (178)`,
    ];
    expect(await printedBy(() => node.error('eth_estimateGas', failing))).to.eql([
      `estimate  ${node.alice} -> ${WHALE}  CONTRACT_REVERT_EXECUTED: no reason given`,
      ...tree,
    ]);
    expect((await printedBy(() => node.submit({ ...failing, gas: '0x100000' }))).slice(1)).to.eql(tree);
    expect(await printedBy(() => node.error('eth_call', failing))).to.eql([]);
  });

  it('shows the status with which a system contract failed in a transaction that succeeded', async () => {
    const send = (amount) => {
      const data = service.encodeFunctionData('transferToken', [gold, node.alice, node.bob, amount]);
      return printedBy(() => node.submit({ to: TOKEN_SERVICE, data, gas: '0x200000' }));
    };
    const [line, ...tree] = await send(11);
    expect(line).to.match(/ {2}SUCCESS$/);
    expect(tree).to.eql([
      `  call TokenService.transferToken(${gold}, ${node.alice}, ${node.bob}, 11)  returned INSUFFICIENT_TOKEN_BALANCE (178)`,
    ]);
    expect(await send(1)).to.have.length(1);
  });

  it('names a halt, and arguments that cannot be decoded', async () => {
    await node.call('anvil_setCode', WHALE, '0x600356');
    const [line] = await printedBy(() => node.submit({ to: WHALE, gas: '0x10000' }));
    expect(line).to.match(/ {2}CONTRACT_EXECUTION_EXCEPTION: INVALID_JUMP_DESTINATION$/);
    const data = service.getFunction('transferToken').selector;
    const [, call] = await printedBy(() => node.submit({ to: TOKEN_SERVICE, data, gas: '0x10000' }));
    expect(call).to.match(
      /^ {2}call TokenService.transferToken\(arguments that are not address,.*,int64\) {2}halted: /,
    );
  });

  it('shortens the tree of a long execution to its failures', async () => {
    // It calls the identity precompile 300 times, and then reverts.
    await node.call('anvil_setCode', WHALE, `0x${'5f5f5f5f60045afa50'.repeat(300)}5f5ffd`);
    expect((await printedBy(() => node.submit({ to: WHALE, gas: '0x100000' }))).slice(1)).to.eql([
      `  call ${WHALE}  reverted: no reason given`,
      '  … and 300 more calls',
    ]);
  });

  it("shows the SDK's contract calls, and scheduled transactions", async () => {
    await node.call('anvil_setCode', WHALE, callThenRevert(node.bob));
    const call = new ContractExecuteTransaction({ contractId: ContractId.fromEvmAddress(0, 0, WHALE), gas: 100_000 });
    const [line, ...tree] = await printedBy(() => run(call));
    expect(line).to.include(`  CONTRACTCALL  ${node.alice} -> ${WHALE}  CONTRACT_REVERT_EXECUTED: no reason given`);
    expect(tree).to.eql([`  call ${WHALE}  reverted: no reason given`, `    call ${node.bob}  ok`]);

    const [from, to] = node.accounts.map(({ accountId }) => accountId);
    const payment = new TransferTransaction().addHbarTransfer(from, -1).addHbarTransfer(to, 1);
    let scheduleId;
    const lines = await printedBy(async () => {
      ({ scheduleId } = await run(new ScheduleCreateTransaction().setScheduledTransaction(payment)));
    });
    expect(lines[0]).to.include(`  SCHEDULECREATE  ${scheduleId}  SUCCESS`);
    expect(lines[1]).to.include(`  schedule ${scheduleId}  CRYPTOTRANSFER  SUCCESS`);
  });

  it('shows the calls of every transaction with trace', async () => {
    const tracing = own(await startNode({ trace: true }));
    const pay = () => tracing.submit({ to: tracing.bob, value: '0x6f05b59d3b20000' });
    expect((await printedBy(pay, tracing)).slice(1)).to.eql([`  call ${tracing.bob}  value 0.5 HBAR  ok`]);
    expect((await printedBy(tracing.deployToken, tracing))[1]).to.match(/^ {2}create contract 0\.0\.\d+ {2}ok$/);
  });
});
