import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Timer, timerAbi } from '../devnet/schedules/abi.js';
import { expectConsistent } from '../methods/expect-consistent.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { hex, startNode } from './node.js';

const HOUR = 3600;

/** Deploys a funded `Timer`, or attaches to the one at `address`. */
async function timerOn(node, address) {
  address ??= (await node.transact({ data: Timer.bytecode, value: hex(100n * 10n ** 18n) })).contractAddress;
  const request = (name, args) => ({ to: address, data: timerAbi.encodeFunctionData(name, args) });
  return {
    address,
    /** Sends a transaction with the gas that the node estimates, and gives the time of its block. */
    async send(name, ...args) {
      const { status, blockNumber } = await node.transact(request(name, args));
      expect(status).to.equal('0x1');
      return Number((await node.call('eth_getBlockByNumber', blockNumber, false)).timestamp);
    },
    async history() {
      const [times, tags] = timerAbi.decodeFunctionResult(
        'history',
        await node.call('eth_call', request('history'), 'latest'),
      );
      return { times: times.map(Number), tags: tags.map(Number) };
    },
  };
}

describe('scheduled calls on the development node', () => {
  const own = cleanup();
  let node, timer, now;
  const height = async () => Number(await node.call('eth_blockNumber'));

  before(async () => (node = await startNode()));
  beforeEach(async () => {
    timer = await timerOn(node);
    now = Number((await node.head()).timestamp);
  });
  after(() => node.close());

  it('run in the order of their times when evm_increaseTime passes them, and mine nothing before', async () => {
    await timer.send('ringAt', now + 3 * HOUR, 3);
    await timer.send('ringAt', now + HOUR, 1);
    await timer.send('ringAt', now + HOUR, 2);
    const before = await height();
    await node.call('evm_increaseTime', HOUR / 2);
    expect(await height()).to.equal(before);
    await node.call('evm_increaseTime', HOUR);
    expect(await timer.history()).to.eql({ times: [now + HOUR, now + HOUR], tags: [1, 2] });
    await node.call('evm_increaseTime', 100 * 24 * HOUR);
    expect((await timer.history()).times.at(-1)).to.equal(now + 3 * HOUR);
    expect(await height()).to.equal(before + 3);
  });

  it('run a chain of calls that each schedule the next, each at its own time', async () => {
    const start = await timer.send('repeat', HOUR, 5);
    await node.call('evm_increaseTime', 3.5 * HOUR);
    expect((await timer.history()).times).to.eql([0, 1, 2, 3].map((hours) => start + hours * HOUR));
    await node.call('hardhat_mine', 3, 2 * HOUR);
    expect((await timer.history()).times).to.eql([0, 1, 2, 3, 4, 5].map((hours) => start + hours * HOUR));
  });

  it('run before a block whose timestamp was chosen, which keeps that timestamp', async () => {
    await timer.send('ringAt', now + HOUR, 1);
    await timer.send('ringAt', now + 3 * HOUR, 2);
    await node.call('evm_mine', now + 2 * HOUR);
    expect(Number((await node.head()).timestamp)).to.equal(now + 2 * HOUR);
    await node.call('evm_setNextBlockTimestamp', now + 4 * HOUR);
    expect((await timer.history()).tags).to.eql([1]);
    await timer.send('ring', 3);
    expect(await timer.history()).to.eql({ times: [now + HOUR, now + 3 * HOUR, now + 4 * HOUR], tags: [1, 2, 3] });
  });

  it('run on the real clock while the node is idle', async () => {
    await timer.send('ringAt', now + HOUR, 1);
    await node.call('evm_mine', now + HOUR - 1);
    const before = await height();
    await until(async () => (await timer.history()).tags.length > 0);
    await sleep(50);
    expect((await timer.history()).times).to.eql([now + HOUR]);
    expect(await height()).to.equal(before + 1);
  });

  it('run again after anvil_rollback has removed their block', async () => {
    await timer.send('ringAt', now + HOUR, 1);
    await node.call('evm_increaseTime', HOUR);
    await node.call('anvil_rollback', 1);
    expect((await timer.history()).tags).to.eql([]);
    await node.call('evm_increaseTime', HOUR);
    expect(await timer.history()).to.eql({ times: [now + HOUR], tags: [1] });
  });

  it('follow a snapshot that is restored', async () => {
    await timer.send('ringAt', now + HOUR, 1);
    const snapshot = await node.call('evm_snapshot');
    await timer.send('ringAt', now + 2 * HOUR, 2);
    await node.call('evm_increaseTime', 1.5 * HOUR);
    await node.call('evm_revert', snapshot);
    expect((await timer.history()).tags).to.eql([]);
    await node.call('evm_increaseTime', 3 * HOUR);
    expect(await timer.history()).to.eql({ times: [now + HOUR], tags: [1] });
  });

  it('appear in blocks, receipts, logs, filters and traces as transactions of their payer', async () => {
    await timer.send('failAt', now + HOUR);
    await timer.send('ringAt', now + 2 * HOUR, 7);
    const filter = await node.call('eth_newFilter', { address: timer.address });
    await node.call('evm_increaseTime', 2 * HOUR);
    const number = await height();
    const failed = await expectConsistent(node, hex(number - 1));
    expect(failed.receipts.map(({ status }) => status)).to.eql(['0x0']);

    const { block, receipts, logs } = await expectConsistent(node, hex(number));
    const [{ hash, from, to, input }] = block.transactions;
    expect({ from, to, input }).to.eql({
      from: timer.address,
      to: timer.address,
      input: timerAbi.encodeFunctionData('ring', [7]),
    });
    expect(timerAbi.parseLog(logs[0]).args.caller.toLowerCase()).to.equal(timer.address);
    expect(await node.call('eth_getTransactionByHash', hash)).to.eql(block.transactions[0]);
    expect(await node.receipt(hash)).to.eql(receipts[0]);
    expect(await node.call('eth_getLogs', { fromBlock: '0x0', address: timer.address })).to.eql(logs);
    expect(await node.call('eth_getFilterChanges', filter)).to.eql(logs);
    const [trace] = await node.call('debug_traceBlockByNumber', hex(number), { tracer: 'callTracer' });
    expect(trace.txHash).to.equal(hash);
    expect(trace.result).to.include({ from, to, input });
    const { structLogs } = await node.call('debug_traceTransaction', hash, {});
    expect(structLogs.map(({ op }) => op)).to.include('LOG1');
  });

  it('follow the transaction that triggers them, in the same block', async () => {
    const data = timerAbi.encodeFunctionData('ringTwiceNow');
    const receipt = await node.transact({ to: timer.address, data, gas: hex(2_000_000) });
    const { receipts, logs } = await expectConsistent(node, receipt.blockNumber);
    expect(receipts.map(({ from }) => from)).to.eql([node.alice, timer.address]);
    expect(receipts[0]).to.eql(receipt);
    expect(logs.map((log) => timerAbi.parseLog(log).args.tag)).to.eql([1n, 2n]);
    expect(await node.receipt(receipts[1].transactionHash)).to.eql(receipts[1]);
    const range = { fromBlock: receipt.blockNumber, toBlock: receipt.blockNumber };
    expect(await node.call('eth_getLogs', { ...range, address: timer.address })).to.eql(logs);
  });

  it("work on a fork, which can delete the other network's schedules but does not run them", async () => {
    await timer.send('ringAt', now + HOUR, 1);
    await timer.send('ringAt', now + HOUR, 2);
    const forkBlockNumber = await height();
    await timer.send('cancelNewest');
    const cacheHome = mkdtempSync(join(tmpdir(), 'fork-cache-'));
    own({ close: () => rmSync(cacheHome, { recursive: true, force: true }) });
    const fork = own(
      await startNode({ fork: node.mirrorUrl, forkBlockNumber, settings: { XDG_CACHE_HOME: cacheHome } }),
    );
    const forked = await timerOn(fork, timer.address);
    await forked.send('cancelNewest');
    const start = await forked.send('repeat', HOUR, 2);
    await fork.call('evm_increaseTime', 3 * HOUR);
    expect(await forked.history()).to.eql({ times: [start, start + HOUR, start + 2 * HOUR], tags: [2, 1, 0] });

    const later = own(await startNode({ fork: node.mirrorUrl }));
    const cancel = { to: timer.address, data: timerAbi.encodeFunctionData('cancelNewest') };
    expect(await later.transact({ ...cancel, gas: hex(500_000) })).to.include({ status: '0x0' });
  });

  it('continue after the chain is loaded from a state file', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-dev-'));
    own({ close: () => rmSync(folder, { recursive: true }) });
    const stateFile = join(folder, 'chain.jsonl');
    const first = own(await startNode({ stateFile }));
    const saved = await timerOn(first);
    const start = await saved.send('repeat', HOUR, 2);
    await first.call('evm_increaseTime', 1.5 * HOUR);
    const receipts = await first.call('eth_getBlockReceipts', 'latest');
    await first.close();

    const second = own(await startNode({ stateFile }));
    expect(await second.call('eth_getBlockReceipts', 'latest')).to.eql(receipts);
    await second.call('evm_increaseTime', HOUR);
    const { times } = await (await timerOn(second, saved.address)).history();
    expect(times).to.eql([start, start + HOUR, start + 2 * HOUR]);
  });
});
