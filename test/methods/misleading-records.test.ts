import { expect } from 'chai';
import { getCreateAddress } from 'ethers';
import { connect } from '../server/websocket-client.js';
import { GAS_PRICE } from '../support/wallet.js';
import { NOT_FOUND, useAlteringMirror } from './altering-mirror.js';
import { bloomOf, expectConsistent } from './expect-consistent.js';
import { hex, probeAbi, useNetwork, word } from './network.js';

const SETTLED_MS = 310_000;

describe('mirror records that mislead', () => {
  const net = useNetwork();
  const altered = useAlteringMirror(net, { DEBUG_API_ENABLED: 'true' });

  /** Changes a transaction's result and, if `actions` is given, answers with that instead of its call frames. */
  function alter({ hash }, fields, actions) {
    altered.mirror.alter = ({ path, json }) => {
      for (const row of json.results ?? [json]) if (row.hash === hash) Object.assign(row, fields);
      return /\/actions/.test(path) ? actions : undefined;
    };
  }
  const NO_ACTIONS = { status: 200, json: { actions: [], links: { next: null } } };

  /** Returns a lone transaction's top frame in both formats, and checks that its block's traces agree with them. */
  async function topFrames({ hash, block }) {
    const { call } = altered.relay;
    const config = { tracer: 'callTracer' };
    const frame = await call('debug_traceTransaction', hash, config);
    const flat = await call('trace_transaction', hash);
    const { blockHash } = flat[0];
    expect(await call('debug_traceBlockByNumber', block, config)).to.deep.equal([{ txHash: hash, result: frame }]);
    expect(await call('debug_traceBlockByHash', blockHash, config)).to.deep.equal([{ txHash: hash, result: frame }]);
    expect(await call('trace_block', block)).to.deep.equal(flat);
    expect(flat).to.have.length(1);
    return { frame, flat: flat[0] };
  }

  it('give a plain transfer one frame when its trace data is 404, but never a contract call', async () => {
    const [alice, bob] = net.accounts;
    const sent = await net.send(alice, { to: bob.address, value: 10n ** 18n });
    const spawned = await net.invoke('spawn', [word(1)]);
    altered.mirror.alter = ({ path }) => (/\/(actions|opcodes)/.test(path) ? NOT_FOUND : undefined);

    const { frame, flat } = await topFrames(sent);
    expect(frame).to.deep.equal(
      await net
        .own(await net.startRelay({ DEBUG_API_ENABLED: 'true' }))
        .call('debug_traceTransaction', sent.hash, { tracer: 'callTracer' }),
    );
    expect(frame).to.include({ type: 'CALL', from: alice.address, to: bob.address, value: hex(10n ** 18n) });
    expect(flat.action).to.include({ callType: 'call', to: bob.address });
    const trace = (config) => altered.relay.call('debug_traceTransaction', sent.hash, config);
    expect(await trace({ tracer: 'prestateTracer' })).to.have.all.keys(alice.address, bob.address);
    expect(await trace({})).to.deep.equal({ gas: 21_000, failed: false, returnValue: '0x', structLogs: [] });

    expect(await altered.relay.error('trace_transaction', spawned.hash)).to.deep.equal({
      code: -32002,
      message: `mirror node unavailable: it lacks the calls of ${spawned.hash}`,
    });
  });

  describe('of a failed transaction without a recipient', () => {
    const LOST = { to: null, address: null, contract_id: null };

    it('get the recipient of a call back from its trace', async () => {
      const sent = await net.invoke('fail', [0]);
      alter(sent, LOST);
      const { receipts } = await expectConsistent(altered.relay, sent.block);
      expect(receipts).to.deep.equal([await net.relay.call('eth_getTransactionReceipt', sent.hash)]);
      expect(receipts[0]).to.include({ to: net.probe.address, contractAddress: null });
      expect(await altered.relay.call('debug_getRawTransaction', sent.hash)).to.equal(sent.raw);
    });

    it('show no deployment when there is no trace either', async () => {
      const sent = await net.invoke('fail', [0]);
      alter(sent, LOST, NO_ACTIONS);
      expect(await altered.relay.call('eth_getTransactionReceipt', sent.hash)).to.include({ contractAddress: null });
      const { frame, flat } = await topFrames(sent);
      expect(frame).to.include({ type: 'CALL', error: 'execution reverted', revertReason: 'no' });
      expect(flat).to.include({ type: 'call', error: 'Reverted' });
    });

    it('still show a deployment that was signed as one', async () => {
      const [{ address: from }] = net.accounts;
      const sent = await net.send(net.accounts[0], { data: '0x5f5ffd' });
      alter(sent, LOST, NO_ACTIONS);
      expect(await altered.relay.call('eth_getTransactionReceipt', sent.hash)).to.include({
        contractAddress: getCreateAddress({ from, nonce: sent.nonce }).toLowerCase(),
      });
      expect((await topFrames(sent)).frame).to.include({ type: 'CREATE' });
    });
  });

  it('show no logs of a failed transaction, in receipts, blocks, searches, filters or subscriptions', async () => {
    const filter = { topics: [null, word(40)] };
    const socket = net.own(await connect(altered.relay.url));
    const subscription = await socket.subscribe('logs', filter);
    const installed = await altered.relay.call('eth_newFilter', filter);
    const failing = probeAbi.encodeFunctionData('note', [40, 2]);
    altered.mirror.alterResults((result) => {
      if (result.function_parameters === failing) result.result = 'MAX_CHILD_RECORDS_EXCEEDED';
    });
    const alone = await net.invoke('note', [40, 2]);
    let succeeded;
    const shared = await net.inOneBlock(async () => {
      await net.invoke('note', [40, 2]);
      succeeded = await net.invoke('note', [40, 1]);
      await net.invoke('note', [40, 2]);
    });
    for (let count = 0; count < 5; count++) net.chain.cutBlock();
    net.tick();

    const { logs: expected } = await altered.relay.call('eth_getTransactionReceipt', succeeded.hash);
    expect(expected).to.have.length(1);
    const { receipts, logs } = await expectConsistent(altered.relay, alone.block);
    expect({ status: receipts[0].status, logs }).to.deep.equal({ status: '0x0', logs: [] });
    expect(await altered.relay.call('eth_getLogs', { fromBlock: alone.block, toBlock: shared })).to.deep.equal(
      expected,
    );
    expect(await altered.relay.call('eth_getFilterChanges', installed)).to.deep.equal(expected);
    expect(await socket.untilEvents(subscription, 1)).to.deep.equal(expected);
    for (const TRANSACTION_INDEXES of ['contiguous', 'mirror']) {
      const relay = net.own(await altered.startRelay({ TRANSACTION_INDEXES }));
      const found = await relay.call('eth_getLogs', { ...filter, fromBlock: '0x0' });
      expect(found.map((log) => ({ blockTimestamp: expected[0].blockTimestamp, ...log }))).to.deep.equal(expected);
    }
  });

  it('name the cap on trace data when a transaction fails for gas that it did not use', async () => {
    const error = "exceeded Hedera's 256 KiB cap on trace data";
    // Hedera drops the call frames of such a transaction. The error must not depend on that.
    for (const actions of [NO_ACTIONS, undefined]) {
      const sent = await net.invoke('store', [1]);
      alter(sent, { result: 'INSUFFICIENT_GAS', error_message: 'INSUFFICIENT_GAS' }, actions);
      const { frame, flat } = await topFrames(sent);
      expect(frame).to.include({ error });
      expect(flat).to.include({ error, result: null });
    }
    const exhausted = await net.invoke('fail', [4], { gasLimit: 30_000 });
    alter(exhausted, {}, NO_ACTIONS);
    expect((await topFrames(exhausted)).frame).to.include({ error: 'out of gas' });
  });

  it("cost no further calls for blooms that are built from the emitter's long-zero address", async () => {
    const block = await net.inOneBlock(async () => {
      for (let topic = 0; topic < 5; topic++) await net.invoke('note', [topic, 1]);
    });
    const { logs } = await (await fetch(`${net.mirror.url}/api/v1/contracts/results/logs?limit=1`)).json();
    const [{ address, contract_id: id, topics, bloom }] = logs;
    expect(address).to.equal(net.probe.address);
    expect(bloom).to.equal(bloomOf([{ address: `0x${word(id.split('.')[2]).slice(-40)}`, topics }]));

    net.devnet.controls.advanceClock(SETTLED_MS);
    const calls = await net.mirrorCalls(() => net.relay.call('eth_getBlockReceipts', block));
    expect(calls.filter((call) => call.includes('contracts/results/0x'))).to.deep.equal([]);
    expect((await expectConsistent(net.relay, block)).logs).to.have.length(5);
  });

  describe('without a gas price', () => {
    it('give an error and no invented fee, until the mirror has one', async () => {
      const { block, blockNumber, hash } = await net.invoke('store', [1]);
      altered.mirror.alter = ({ path }) => (path.startsWith('network/fees') ? NOT_FOUND : undefined);
      const message = `mirror node unavailable: its /network/fees gives no gas price for block ${blockNumber}`;
      for (const ageMs of [0, SETTLED_MS]) {
        net.devnet.controls.advanceClock(ageMs);
        expect(await altered.relay.error('eth_getBlockByNumber', block, false)).to.deep.equal({
          code: -32002,
          message,
        });
        expect(await altered.relay.error('eth_getTransactionReceipt', hash)).to.deep.equal({ code: -32002, message });
        expect(await altered.relay.error('eth_feeHistory', 1, block)).to.include({ code: -32002 });
        expect(await altered.relay.error('eth_gasPrice')).to.include({ code: -32002 });
      }
      altered.mirror.alter = () => undefined;
      expect(await altered.relay.call('eth_getBlockByNumber', block, false)).to.include({
        baseFeePerGas: hex(GAS_PRICE),
      });
    });

    it('give an error for an old block if the mirror has no price for any timestamp', async () => {
      const { block } = await net.invoke('store', [1]);
      altered.mirror.alter = ({ path }) => (path.startsWith('network/fees?timestamp') ? NOT_FOUND : undefined);
      net.devnet.controls.advanceClock(SETTLED_MS);
      expect(await altered.relay.error('eth_getBlockByNumber', block, false)).to.include({ code: -32002 });
    });

    it('give zero only to an old block from before the first fee schedule', async () => {
      const { block } = await net.invoke('store', [1]);
      const newer = await net.invoke('store', [2]);
      const { timestamp } = await (await fetch(`${net.mirror.url}/api/v1/blocks/${newer.blockNumber}`)).json();
      // Timestamps have a fixed length, so they can be compared as text.
      const isBeforeSchedule = (path) =>
        /^network\/fees\?timestamp=lte:([\d.]+)/.exec(decodeURIComponent(path))?.[1] < timestamp.from;
      altered.mirror.alter = ({ path }) => (isBeforeSchedule(path) ? NOT_FOUND : undefined);
      expect(await altered.relay.error('eth_getBlockByNumber', block, false)).to.include({ code: -32002 });
      net.devnet.controls.advanceClock(SETTLED_MS);
      expect(await altered.relay.call('eth_getBlockByNumber', block, false)).to.include({ baseFeePerGas: '0x0' });
    });
  });
});
