import { readFileSync, readdirSync } from 'node:fs';
import { expect } from 'chai';
import { buildBlock } from '../../src/chain/blocks/build-block.js';
import { callTree } from '../../src/chain/traces/call-tree.js';
import { StructLogs } from '../../src/chain/traces/struct-logs.js';
import { MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { hasRun } from '../../src/hedera/mirror/contract-records.js';

const FOLDER = new URL('../../../shared/reference/mirror-samples/', import.meta.url);
const textOf = (file) => readFileSync(new URL(file, FOLDER), 'utf8');

/** The real client, on a transport that answers every request with the sample. */
function clientOf(file) {
  const status = Number(/-([24]0\d)\b/.exec(file)?.[1] ?? 200);
  return new MirrorNodeClient({ request: async (_, read) => read({ status, body: textOf(file) }) });
}

const firstPage = async (pages) => (await pages.next()).value;
const aliases = { resolve: async (address) => address };

/** Checks a result, then shows it as a block, since these records hold what the devnet's never do. */
const result =
  (expected, { ran = true, shown = {} } = {}) =>
  async (mirror) => {
    const record = await mirror.contractResult('id');
    expect(record).to.deep.include(expected);
    expect(hasRun(record)).to.equal(ran);
    const header = await clientOf('block-by-number.json').block(1n);
    const entries = [{ hash: record.hash, timestamp: record.timestamp, index: 0, result: record, logs: [] }];
    const { transactions } = await buildBlock({ header, entries }, { aliases, baseFee: 1n });
    expect(transactions[0].transaction).to.include({ hash: record.hash, from: record.from, ...shown });
  };

const CHECKS = {
  'account-ecdsa.json': async (mirror) =>
    expect(await mirror.account('id')).to.deep.include({
      evm_address: '0x4d1c823b5f15be83fdf5adaf137c2a9e0e78fe15',
      balance: { balance: 100003522736n, timestamp: 1723818780692950003n },
    }),
  'account-lazy-created.json': async (mirror) => expect(await mirror.account('id')).to.include({ ethereum_nonce: 3n }),
  'actions-reverted.json': async (mirror) => {
    const actions = await firstPage(mirror.actions('id'));
    const top = await callTree(
      { transaction: {}, receipt: { status: '0x0', to: actions[0].to } },
      { actions, aliases },
    );
    expect(top).to.include({ error: 'execution reverted' }).and.have.property('revertReason');
    expect(top.calls[0].calls[0]).to.include({ to: '0x00000000000000000000000000000000000082cb', gasUsed: '0x13202' });
  },
  'block-by-number.json': async (mirror) =>
    expect(await mirror.block(1n)).to.include({
      number: 9900000000000001n,
      hash: '0xb0162e8a244dc05fbd6f321445b14dddf0e94b00eb169b58ff77b1b5206c1278',
    }),
  'blocks-list.json': async (mirror) => {
    const [newer, older] = await mirror.blocks({ from: 0n, to: 1n });
    expect(newer).to.include({ number: 25175998n, previous_hash: older.hash });
  },
  'contract.json': async (mirror) => expect((await mirror.contract('id')).runtime_bytecode).to.match(/^0x6080604052/),
  'error-400-call-reverted.json': async (mirror) =>
    expect(await mirror.call({ block: 'latest' })).to.include({
      status: 400,
      message: 'CONTRACT_REVERT_EXECUTED',
      detail: 'Set to revert',
    }),
  'error-400-topic-range.json': async (mirror) => {
    const error = await firstPage(mirror.logs({})).catch((error) => error);
    expect(error.code).to.equal(-32002);
    expect(error.message).to.contain('within 7d');
  },
  'error-404.json': async (mirror) => expect(await mirror.account('id')).to.equal(null),
  'logs-page.json': async (mirror) =>
    expect((await firstPage(mirror.logs({})))[1]).to.include({ index: 1, block_number: 2n }),
  'logs-synthetic-hts-transfer.json': async (mirror) =>
    expect((await firstPage(mirror.logs({})))[0]).to.include({ address: '0x00000000000000000000000000000000006390e6' }),
  'network-exchangerate.json': async (mirror) =>
    expect((await mirror.exchangeRates()).next_rate).to.include({ cent_equivalent: 739000n }),
  'network-fees.json': async (mirror) => {
    const { gas } = JSON.parse(textOf('network-fees.json')).fees.find(
      (fee) => fee.transaction_type === 'EthereumTransaction',
    );
    expect(await mirror.gasPrice()).to.equal(BigInt(gas));
  },
  'opcodes.json': async (mirror) => {
    const logs = new StructLogs({ enableMemory: true }, () => undefined);
    const replay = await mirror.opcodes('id', {}, (steps) => logs.add(steps));
    const { text } = logs.finish({ gasUsed: '0x1' }, replay.return_value);
    const [step] = JSON.parse(text).structLogs;
    expect(step).to.include({ pc: 1273, op: 'PUSH1', gasCost: 3, depth: 1 });
    expect([step.stack[0], step.stack[2], step.memory[0]]).to.deep.equal([
      '0x4700d305',
      '0x0',
      '0x4e487b71'.padEnd(66, '0'),
    ]);
  },
  'result-create.json': result({ created_contract_ids: ['0.0.8001'] }),
  'result-duplicate.json': result({ result: 'DUPLICATE_TRANSACTION', gas_used: 123n }, { ran: false }),
  'result-failed-before-evm.json': result({ address: null, gas_used: 0n }, { ran: false }),
  'result-partial-206.json': result({ gas_used: null, nonce: 5n }),
  'result-reverted-native-call.json': result(
    { r: null, gas_used: 3200000n },
    { shown: { type: '0x0', v: '0x0', gasPrice: '0x1' } },
  ),
  'result-type0.json': result({ type: 0, max_fee_per_gas: null }, { shown: { type: '0x0', gasPrice: '0x4a817c80' } }),
  'result-type2.json': result({ type: 2, chain_id: null }, { shown: { type: '0x2', yParity: '0x1' } }),
  'result-type2-tinybar.json': result({ amount: 20n }),
  'result-type2-weibar.json': result({ amount: 200000000000n, gas_price: 0xad78ebc5ac620000n }),
  'results-list.json': async (mirror) =>
    expect((await firstPage(mirror.contractResults({}))).map(({ amount }) => amount)).to.include.members([30n, 40n]),
  'state-slot.json': async (mirror) => expect(BigInt(await mirror.storage('id', { slot: '0x2d' }))).to.equal(32n),
  'token-fungible.json': async (mirror) => expect(await mirror.token('id')).to.include({ token_id: '0.0.429274' }),
  'transaction-duplicates.json': async (mirror) =>
    expect((await mirror.transactionEntries('id')).map((entry) => entry.charged_tx_fee)).to.deep.equal([20n, 15n]),
  'transaction-ethereum-with-child.json': async (mirror) =>
    expect((await mirror.transactionEntries('id')).map(({ nonce }) => nonce)).to.deep.equal([0, 1]),
  'transactions-ethereum-transfer.json': async (mirror) => {
    const [{ name, transfers }] = await firstPage(mirror.transactions({}));
    expect([name, transfers.reduce((sum, { amount }) => sum + amount, 0n)]).to.deep.equal(['ETHEREUMTRANSACTION', 0n]);
  },
};

describe("the mirror client, on a real mirror's answers", () => {
  for (const file of readdirSync(FOLDER).filter((name) => name.endsWith('.json'))) {
    it(`reads ${file}`, () => CHECKS[file](clientOf(file)));
  }
});
