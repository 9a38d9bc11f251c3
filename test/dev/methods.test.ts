import { expect } from 'chai';
import { AbiCoder, HDNodeWallet, id, TypedDataEncoder, Wallet, WebSocketProvider } from 'ethers';
import { ConfigError, startDevNode } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { hex, ONE_HBAR, startNode, token, WHALE, word } from './node.js';

const YEAR = 365 * 86_400;
/** Code that returns `block.timestamp`, and code that reverts before the second `time`. */
const CLOCK = '0x4260005260206000f3';
const lockedUntil = (time) => `0x63${time.toString(16)}4210600b57005b600080fd`;
/** Code that passes its call data on to the console. */
const PRINTER = '0x366000600037600060003660006a636f6e736f6c652e6c6f675afa00';

describe('a development node', () => {
  const own = cleanup();
  let node, alice, bob;
  beforeEach(async () => ({ alice, bob } = node = own(await startNode())));
  const pay = (fields) => node.submit({ to: bob, value: ONE_HBAR, ...fields });
  const seconds = async () => Number((await node.head()).timestamp);

  it('forgets blocks, receipts, state and nonces at a revert, and runs the same bytes again', async () => {
    const { raw, hash } = sign(node.accounts[0], { to: bob, value: 10n ** 18n });
    const [before, first] = [await node.head(), await node.call('evm_snapshot')];
    await node.call('eth_sendRawTransaction', raw);
    const { blockHash } = await node.receipt(hash);
    const second = await node.call('evm_snapshot');
    const contract = await node.deployToken();
    await node.call('anvil_setBalance', WHALE, ONE_HBAR);

    expect(await node.call('evm_revert', first)).to.equal(true);
    expect([await node.call('evm_revert', first), await node.call('evm_revert', second)]).to.eql([false, false]);
    expect(await node.head()).to.eql(before);
    expect(await node.receipt(hash)).to.equal(null);
    expect(await node.call('eth_getBlockByHash', blockHash, false)).to.equal(null);
    expect(await node.call('eth_getCode', contract, 'latest')).to.equal('0x');
    expect(await node.call('eth_getBalance', WHALE, 'latest')).to.equal('0x0');
    expect(await node.call('eth_getTransactionCount', alice, 'pending')).to.equal('0x0');
    expect(await node.call('eth_sendRawTransactionSync', raw)).to.include({ status: '0x1', blockNumber: '0x1' });
  });

  it('carries filters and subscriptions on from the new head, also through a year', async () => {
    const socket = new WebSocketProvider(node.url.replace('http', 'ws'));
    own({ close: () => socket.destroy() });
    const heard = [];
    await socket.on('block', (number) => heard.push(number));
    await until(async () => (await node.call('evm_mine')) && heard.length > 0);
    const [blocks, logs] = [await node.call('eth_newBlockFilter'), await node.call('eth_newFilter', {})];
    const [start, snapshot] = [Number((await node.head()).number), await node.call('evm_snapshot')];
    await node.call('anvil_mine', 3);
    expect(await node.call('eth_getFilterChanges', blocks)).to.have.length(3);
    expect(await node.call('eth_getFilterChanges', logs)).to.eql([]);
    await until(() => heard.at(-1) === start + 3);

    await node.call('evm_revert', snapshot);
    await node.call('evm_increaseTime', YEAR);
    const address = await node.deployToken();
    expect(await node.call('eth_getFilterChanges', blocks)).to.eql([(await node.head()).hash]);
    expect((await node.call('eth_getFilterChanges', logs)).map((log) => log.address)).to.eql([address]);
    await until(() => heard.at(-1) === start + 1);
  });

  it('sends after time travel, estimates at the next block, and takes the clock back at a revert', async () => {
    const [start, snapshot] = [await seconds(), await node.call('evm_snapshot')];
    const unlock = start + YEAR;
    await node.call('anvil_setCode', WHALE, lockedUntil(unlock));
    expect(await node.error('eth_sendTransaction', { from: alice, to: WHALE })).to.include({ code: 3 });
    await node.call('evm_setNextBlockTimestamp', unlock);
    expect(await node.transact({ to: WHALE })).to.include({ status: '0x1' });
    expect(await seconds()).to.equal(unlock);

    await node.call('evm_mine', unlock + 50);
    await node.call('evm_setNextBlockTimestamp', hex(unlock + 60));
    await node.call('hardhat_mine', '0x3', '0x0a');
    await node.call('anvil_setCode', WHALE, CLOCK);
    expect(await node.call('eth_call', { to: WHALE })).to.equal(word(unlock + 80));
    expect((await node.error('evm_setNextBlockTimestamp', unlock)).message).to.match(/lower than the previous/);

    await node.call('evm_revert', snapshot);
    await pay();
    expect(await seconds()).to.be.within(start, start + 3600);
  });

  it('keeps transactions for years with automine off, and mines them in one block', async () => {
    await node.call('evm_setAutomine', false);
    const hashes = [await pay(), await pay({ from: bob, to: alice }), await pay()];
    const dropped = await pay();
    const gapped = await pay({ nonce: '0x9' });
    expect(await node.call('txpool_status')).to.eql({ pending: '0x4', queued: '0x1' });
    expect((await node.error('eth_sendTransaction', { from: alice, to: alice, nonce: '0x0' })).message).to.equal(
      'replacement transaction underpriced',
    );
    hashes.push(await pay({ from: bob, to: alice, nonce: '0x0', gasPrice: hex(2n * GAS_PRICE) }));
    hashes.splice(1, 1);
    expect(await node.call('anvil_dropTransaction', dropped)).to.equal(dropped);
    expect(await node.call('hardhat_dropTransaction', dropped)).to.equal(false);
    await node.call('evm_increaseTime', 2 * YEAR);
    expect(await node.call('eth_getTransactionByHash', hashes[0])).to.include({ blockNumber: null, from: alice });
    expect(await node.call('eth_getTransactionCount', alice, 'pending')).to.equal('0x2');

    const snapshot = await node.call('evm_snapshot');
    for (let round = 0; round < 2; round++) {
      await node.call('evm_mine');
      expect(await node.head()).to.deep.include({ number: '0x1', transactions: hashes });
      if (round === 0) await node.call('evm_revert', snapshot);
    }
    expect((await node.call('txpool_contentFrom', alice)).queued[9].hash).to.equal(gapped);
  });

  it('answers a waiting eth_sendRawTransactionSync when its block is mined', async () => {
    await node.call('anvil_setIntervalMining', 0);
    const waiting = node.call('eth_sendRawTransactionSync', sign(node.accounts[0], { to: bob }).raw, 25_000);
    await until(async () => (await node.call('txpool_status')).pending === '0x1');
    await node.call('evm_setIntervalMining', 100);
    expect(await waiting).to.include({ status: '0x1' });
    expect(await node.call('anvil_getIntervalMining')).to.equal(0.1);
  });

  it('gives sends that come at once their own nonces, and holds one back until its nonce is next', async () => {
    const early = await pay({ nonce: '0x5' });
    await Promise.all(Array.from({ length: 5 }, () => pay()));
    expect(await node.receipt(early)).to.include({ status: '0x1' });
    expect(await node.call('eth_getTransactionCount', alice, 'latest')).to.equal('0x6');
  });

  it('mines a transaction whose gap a new nonce has closed', async () => {
    const hash = await pay({ nonce: '0x5' });
    await node.call('anvil_setNonce', alice, 5);
    expect(await node.receipt(hash)).to.include({ status: '0x1', blockNumber: '0x1' });
  });

  it('describes the newest transaction at once as it does later from its block', async () => {
    const to = await node.deployToken();
    const call = { to, data: token.encodeFunctionData('transfer', [bob, 5]), gas: '0x20000' };
    const gasPrice = hex(2n * GAS_PRICE);
    const accessList = [{ address: to, storageKeys: [word(1)] }];
    const describe = async (hash) => [await node.receipt(hash), await node.call('eth_getTransactionByHash', hash)];
    for (const fields of [{ gasPrice }, { gasPrice, accessList }, { maxPriorityFeePerGas: '0x5' }]) {
      const hash = await node.submit({ ...call, ...fields });
      const atOnce = await describe(hash);
      await node.call('evm_mine');
      expect(atOnce).to.eql(await describe(hash));
    }
  });

  it('answers a repeated transaction with its hash, and another with the same nonce with an error', async () => {
    const [first, second] = [1n, 2n].map((hbar) => sign(node.accounts[0], { to: bob, value: hbar * 10n ** 18n }));
    await node.call('eth_sendRawTransaction', first.raw);
    for (const automine of [true, false]) {
      await node.call('evm_setAutomine', automine);
      expect(await node.call('eth_sendRawTransaction', first.raw)).to.equal(first.hash);
      expect((await node.error('eth_sendRawTransaction', second.raw)).message).to.match(/^nonce too low/);
    }
    expect(await node.call('eth_blockNumber')).to.equal('0x1');
  });

  it('edits accounts without a block, and keeps earlier balances', async () => {
    const contract = await node.deployToken();
    const before = await node.call('eth_getBalance', alice, 'latest');
    await node.call('evm_mine');
    await node.call('hardhat_setBalance', alice, '0x056bc75e2d63100001');
    await node.call('hardhat_setNonce', alice, '0x20');
    await node.call('hardhat_setStorageAt', contract, '0x0', word(7));
    expect(await node.call('eth_blockNumber')).to.equal('0x2');
    expect(await node.call('eth_getBalance', alice, 'latest')).to.equal(hex(10n ** 20n));
    expect(await node.call('eth_getBalance', alice, '0x1')).to.equal(before);
    expect(await node.call('eth_call', { to: contract, data: token.encodeFunctionData('totalSupply') })).to.equal(
      word(7),
    );
    expect(await node.call('eth_getTransactionByHash', await pay())).to.include({ nonce: '0x20' });

    const tokenService = `0x${'167'.padStart(40, '0')}`;
    await node.call('anvil_setCode', tokenService, CLOCK);
    expect(await node.call('eth_call', { to: tokenService })).to.equal(word(await seconds()));
  });

  it('sends for an impersonated account or contract, and for nobody else', async () => {
    const contract = await node.deployToken();
    for (const from of [WHALE, contract, `0x${'dead'.padStart(40, '0')}`]) {
      const request = { from, to: contract, data: token.encodeFunctionData('approve', [bob, 1]) };
      expect((await node.error('eth_sendTransaction', request)).message).to.match(/^unknown account/);
      await node.call('anvil_impersonateAccount', from);
      expect((await node.error('eth_sendTransaction', request)).message).to.match(/^insufficient funds/);
      await node.call('anvil_setBalance', from, ONE_HBAR);
      const receipt = await node.transact(request);
      expect(receipt).to.include({ status: '0x1', from, to: contract });
      expect(receipt.logs[0].topics[1]).to.equal(word(from));
      await node.call('anvil_stopImpersonatingAccount', from);
      expect((await node.error('eth_sendTransaction', request)).message).to.match(/^unknown account/);
    }
  });

  it('lets a sender with little HBAR queue calls without a gas limit', async () => {
    const to = await node.deployToken();
    await node.call('anvil_setBalance', alice, ONE_HBAR);
    await node.call('evm_setAutomine', false);
    const hashes = [];
    for (const amount of [1, 2, 3, 4]) {
      hashes.push(await node.submit({ to, data: token.encodeFunctionData('transfer', [bob, amount]) }));
    }
    await node.call('evm_mine');
    for (const hash of hashes) expect(await node.receipt(hash)).to.include({ status: '0x1' });
  });

  it("mines at Hardhat's range of intervals, until its reset brings automine back", async () => {
    expect(await node.error('evm_setIntervalMining', [20, 10])).to.include({ code: -32602 });
    await node.call('evm_setAutomine', false);
    await node.call('evm_setIntervalMining', [0, 20]);
    await until(async () => (await node.call('eth_blockNumber')) > 2);
    await node.call('hardhat_reset');
    expect([await node.call('hardhat_getAutomine'), await node.call('anvil_getIntervalMining')]).to.eql([true, null]);
  });

  it("takes a batch as long as viem's", async () => {
    const calls = Array.from({ length: 1000 }, (_, id) => ({ jsonrpc: '2.0', id, method: 'eth_chainId' }));
    expect((await node.post(calls)).json.filter(({ result }) => result)).to.have.length(1000);
  });

  it('starts afresh at a reset', async () => {
    const [before, { instanceId }] = [await node.head(), await node.call('hardhat_metadata')];
    await node.call('anvil_setBalance', alice, ONE_HBAR);
    const snapshot = await node.call('evm_snapshot');
    await node.deployToken();
    await node.call('hardhat_reset');
    expect(await node.head()).to.eql(before);
    expect(await node.call('eth_getBalance', alice, 'latest')).to.equal(hex(10n ** 22n));
    expect(await node.call('evm_revert', snapshot)).to.equal(false);
    expect((await node.call('anvil_metadata')).instanceId).to.not.equal(instanceId);
  });

  it('signs as a wallet does', async () => {
    const wallet = new Wallet(node.accounts[0].privateKey);
    const expected = await wallet.signMessage(Buffer.from('cafe', 'hex'));
    expect([await node.call('eth_sign', alice, '0xcafe'), await node.call('personal_sign', '0xcafe', alice)]).to.eql([
      expected,
      expected,
    ]);
    const types = { Mail: [{ name: 'to', type: 'Person[]' }], Person: [{ name: 'age', type: 'uint256' }] };
    const typed = [{ name: 'Post', chainId: 298 }, types, { to: [{ age: 2n ** 200n }] }];
    const payload = TypedDataEncoder.getPayload(...typed);
    for (const form of [payload, JSON.stringify(payload)]) {
      expect(await node.call('eth_signTypedData_v4', alice, form)).to.equal(await wallet.signTypedData(...typed));
    }
  });

  it('shows transactions, revert reasons and console.log, with no control character', async () => {
    const contract = await node.deployToken();
    const data = token.encodeFunctionData('transferFrom', [bob, alice, 1]);
    const { transactionHash, gasUsed } = await node.transact({ to: contract, data, gas: '0x20000' });
    const fee = Number(gasUsed) * 71 + 83_333;
    expect(node.lines.at(-1)).to.equal(
      `block 2  ${transactionHash}  ${alice} -> ${contract}  gas ${Number(gasUsed)}  fee ${fee / 1e8} HBAR  CONTRACT_REVERT_EXECUTED: allowance too low`,
    );

    await node.call('anvil_setCode', WHALE, PRINTER);
    const log = (signature, values) => ({
      to: WHALE,
      data:
        id(`log(${signature})`).slice(0, 10) + AbiCoder.defaultAbiCoder().encode(signature.split(','), values).slice(2),
    });
    await node.call('eth_call', log('string,uint,bool', ['%d \x1b[0m', 2n ** 64n + 1n, true]));
    await node.submit(log('int256', [-5]));
    await node.call('eth_call', { to: WHALE, data: '0x1234' });
    expect(node.lines.filter((line) => line.includes('console'))).to.eql(
      ['18446744073709551617 \\x1b[0m true', '-5', '0x1234'].map((text) => `  console.log: ${text}`),
    );
  });

  it('shows a failed estimate, and a call only if it prints, each on a line of its own', async () => {
    const [contract, printer, numbered] = [await node.deployToken(), WHALE, `0x${'cd'.repeat(20)}`];
    await node.call('anvil_setCode', printer, PRINTER);
    // It reverts with the word 178, as a token does.
    await node.call('anvil_setCode', numbered, '0x60b260005260206000fd');
    const failing = { from: alice, to: contract, data: token.encodeFunctionData('transferFrom', [bob, alice, 1]) };
    const printing = { from: alice, to: printer, data: '0x1234' };
    const before = node.lines.length;
    await node.error('eth_call', failing);
    await node.error('eth_sendTransaction', failing);
    await node.call('eth_estimateGas', printing);
    await node.call('eth_call', printing);
    await node.error('eth_estimateGas', { ...failing, to: numbered });
    expect(node.lines.slice(before)).to.eql([
      `estimate  ${alice} -> ${contract}  CONTRACT_REVERT_EXECUTED: allowance too low`,
      `call  ${alice} -> ${printer}  SUCCESS`,
      '  console.log: 0x1234',
      `estimate  ${alice} -> ${numbered}  CONTRACT_REVERT_EXECUTED: INSUFFICIENT_TOKEN_BALANCE (178)`,
    ]);
  });

  it('gives Hardhat alone the revert of a transaction that was mined at once', async () => {
    const data = token.encodeFunctionData('transferFrom', [bob, alice, 1]);
    const params = [{ from: alice, to: await node.deployToken(), data, gas: '0x20000' }];
    const sendAs = async (agent) =>
      (await node.post({ jsonrpc: '2.0', id: 1, method: 'eth_sendTransaction', params }, { 'user-agent': agent })).json;
    const { revertReason } = await node.receipt((await sendAs('foundry/1.3')).result);
    for (const agent of ['hardhat 2.29.1', 'Hardhat 3.18.0']) {
      const error = { code: 3, message: 'execution reverted: allowance too low', data: revertReason };
      expect((await sendAs(agent)).error).to.eql(error);
    }
    expect(await node.call('eth_getTransactionCount', alice, 'latest')).to.equal('0x4');
    await node.call('evm_setAutomine', false);
    expect(await sendAs('hardhat 2.29.1')).to.have.property('result');
  });

  it('refuses bad input, and changes nothing', async () => {
    const before = await node.head();
    const burn = { to: `0x${'0'.repeat(40)}`, value: 10n ** 18n };
    const refusals = [
      [/at most 100000/, 'anvil_mine', 1e9],
      [/the last that is supported/, 'anvil_mine', 1000, 1e8],
      [/the last that is supported/, 'evm_increaseTime', 8e9],
      [/invalid argument 0/, 'evm_increaseTime', -1],
      [/expected a whole number/, 'evm_revert', 'first'],
      [/holds at most/, 'anvil_setBalance', alice, hex(2n ** 255n)],
      [/no Hedera account/, 'anvil_setBalance', `0x${'0'.repeat(40)}`, '0x1'],
      [/invalid argument 0/, 'anvil_setCode', 'alice', '0x'],
      [/want 64/, 'anvil_setStorageAt', alice, '0x0', '0x01'],
      [/^the network to fork must be mainnet, /, 'anvil_reset', { forking: { jsonRpcUrl: 'nowhere' } }],
      [/^unknown account/, 'eth_sign', WHALE, '0x'],
      [/^invalid typed data/, 'eth_signTypedData_v4', alice, { types: {}, primaryType: 'Mail', domain: {} }],
      [/INVALID_SOLIDITY_ADDRESS/, 'eth_sendRawTransaction', sign(node.accounts[0], burn).raw],
      [/INVALID_SOLIDITY_ADDRESS/, 'eth_sendRawTransaction', sign(node.accounts[0], { ...burn, nonce: 5 }).raw],
      [/^chainId does not match/, 'eth_sendTransaction', { from: alice, to: bob, chainId: '0x1' }],
    ];
    for (const [message, ...call] of refusals) expect((await node.error(...call)).message).to.match(message);
    expect(await node.head()).to.eql(before);
  });
});

describe("a development node's options", () => {
  const own = cleanup();

  it('give it other accounts and another chain id, whatever network the settings name', async () => {
    const { mnemonic } = Wallet.createRandom();
    const settings = { HEDERA_NETWORK: 'mainnet', OPERATOR_ID_MAIN: '0.0.7', REDIS_URL: 'not a url', CHAIN_ID: 295 };
    const node = own(
      await startNode({ mnemonic: mnemonic.phrase, accounts: 2, balanceHbar: 5, chainId: 31_337, settings }),
    );
    const { address } = HDNodeWallet.fromMnemonic(mnemonic, "m/44'/60'/0'/0/1");
    expect(await node.call('eth_accounts')).to.eql([node.alice, address.toLowerCase()]);
    await node.submit({ to: address, value: ONE_HBAR });
    expect(await node.call('eth_getBalance', address, 'latest')).to.equal(hex(6n * 10n ** 18n));
    expect(await node.call('eth_chainId')).to.equal('0x7a69');
  });

  it('are checked', async () => {
    const problems = (options) =>
      startDevNode(options).then(own, (error) => error instanceof ConfigError && error.problems);
    expect(await problems({ accounts: -1, chainId: 295, realistic: true, blockTimeMs: 1 })).to.have.length(3);
    expect(await problems({ mnemonic: 'my secret words' })).to.eql([
      'the mnemonic is not a valid BIP-39 phrase in English',
    ]);
  });

  it('can set a budget, which a revert takes back with the chain', async () => {
    const node = own(await startNode({ settings: { HBAR_RATE_LIMIT_TINYBAR: 2_500_000 } }));
    await node.call('anvil_setCode', WHALE, '0x600080fd');
    await node.call('evm_increaseTime', 3600);
    const snapshot = await node.call('evm_snapshot');
    const fail = () => node.send('eth_sendTransaction', { from: node.alice, to: WHALE, gas: '0x10000' });
    let [paid, error] = [-1];
    for (; !error && paid < 30; paid++) ({ error } = await fail());
    expect(paid).to.be.within(1, 29);
    expect(error).to.include({ code: -32606 });
    await node.call('evm_mine');
    expect((await fail()).error).to.include({ code: -32606 });
    await node.call('evm_revert', snapshot);
    expect(await fail()).to.have.property('result');
  });
});
