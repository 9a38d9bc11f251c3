import { expect } from 'chai';
import sinon from 'sinon';
import { NOTE, hex, useNetwork, word } from './network.js';

const DAY_MS = 86_400_000;
const address = (index) => `0x${'ab'.repeat(18)}${index.toString(16).padStart(4, '0')}`;

describe('eth_getLogs', () => {
  const net = useNetwork();
  /** Every log of 30 days, from the receipts. */
  const all = [];
  let other, range;

  before(async () => {
    other = await net.deploy();
    const sent = [];
    for (let day = 0; day < 30; day += 3) {
      sent.push(await net.invoke('note', [day, day === 6 ? 130 : 2]));
      sent.push(await net.invoke('note', [day, 1], { to: other.address }));
      net.devnet.controls.advanceClock(3 * DAY_MS);
    }
    range = { fromBlock: '0x0', toBlock: sent.at(-1).block };
    const relay = await net.startRelay();
    for (const { hash } of sent) all.push(...(await relay.call('eth_getTransactionReceipt', hash)).logs);
    await relay.close();
  });

  const find = (filter) => net.relay.call('eth_getLogs', { ...range, ...filter });
  const ofProbe = (log) => log.address === net.probe.address;
  const ofDays =
    (...days) =>
    (log) =>
      days.map(word).includes(log.topics[1]);

  const searches = {
    'no filter': [() => ({}), () => true],
    'an address': [() => ({ address: net.probe.address }), ofProbe],
    'a busy address and a topic': [() => ({ address: net.probe.address, topics: [NOTE] }), ofProbe],
    'a quiet address and a topic': [
      () => ({ address: other.address, topics: [NOTE, word(27)] }),
      (log) => !ofProbe(log) && ofDays(27)(log),
    ],
    'topics alone': [() => ({ topics: [null, [word(0), word(24)]] }), ofDays(0, 24)],
    'a null among the topics': [() => ({ topics: [[word(1), null], word(3)] }), ofDays(3)],
    'more topics than one query takes': [
      () => ({ topics: [[], Array.from({ length: 200 }, (_, at) => word(220 - at))] }),
      ofDays(21, 24, 27),
    ],
    'a repeated address': [() => ({ address: [other.address, other.address.toUpperCase()] }), (log) => !ofProbe(log)],
    '1,000 addresses': [
      () => ({ address: [...Array.from({ length: 999 }, (_, at) => address(at)), net.probe.address] }),
      ofProbe,
    ],
  };
  for (const [name, [filter, matches]] of Object.entries(searches)) {
    it(`finds what the receipts hold, over 30 days, for ${name}`, async () => {
      const expected = all.filter(matches);
      expect(expected).not.to.have.length(0);
      expect(await find(filter())).to.deep.equal(expected);
    });
  }

  it('finds nothing for an unknown address, or for more topics than a log has', async () => {
    expect(await find({ address: address(1) })).to.deep.equal([]);
    expect(await find({ topics: [NOTE, null, null, null] })).to.deep.equal([]);
  });

  it('takes tags, a block hash, and a range of one block', async () => {
    const [{ blockHash, blockNumber }] = all;
    const expected = all.filter((log) => log.blockHash === blockHash);
    expect(await net.relay.call('eth_getLogs', { blockHash })).to.deep.equal(expected);
    expect(await find({ fromBlock: blockNumber, toBlock: blockNumber })).to.deep.equal(expected);
    expect(await find({ fromBlock: 'earliest', toBlock: 'latest' })).to.deep.equal(all);
  });

  it('reads neighbouring blocks together, and a repeated search not at all', async () => {
    expect(await net.mirrorCalls(() => find({ address: other.address }))).to.have.length.below(10);
    expect(await net.mirrorCalls(() => find({ address: other.address }))).to.have.length(0);
    const toLatest = await net.mirrorCalls(() => find({ address: other.address, toBlock: 'latest' }));
    expect(toLatest.filter((request) => request.includes('contracts'))).to.have.length(1);
  });

  it('refuses ranges as geth does, and lets a poller wait for the next block', async () => {
    const error = (filter) => net.relay.error('eth_getLogs', filter);
    expect(await error({ fromBlock: '0x2', toBlock: '0x1' })).to.deep.equal({
      code: -32602,
      message: 'invalid block range params',
    });
    expect(await error({ toBlock: '0x1' })).to.deep.equal({ code: -32602, message: 'invalid block range params' });
    expect(await error({ fromBlock: '0x0', toBlock: '0xffffff' })).to.deep.equal({
      code: -32602,
      message: 'block range extends beyond current head block',
    });
    expect(await error({ blockHash: word(1) })).to.deep.equal({ code: -32000, message: 'unknown block' });
    expect((await error({ blockHash: word(1), fromBlock: '0x0' })).message).to.contain(
      'cannot specify both BlockHash and FromBlock/ToBlock',
    );
    expect(await net.relay.call('eth_getLogs', { fromBlock: '0xffffff' })).to.deep.equal([]);
  });

  it('finds the logs of a block that is newer than the head that it reuses', async () => {
    const { controls } = net.devnet;
    const nowMs = controls.now();
    const stopped = sinon.stub(controls, 'now').returns(nowMs);
    net.own({ close: () => stopped.restore() });
    await net.relay.call('eth_blockNumber');
    const { block, hash } = await net.invoke('note', [1, 1]);
    const logs = await net.relay.call('eth_getLogs', { fromBlock: block, toBlock: 'latest' });
    expect(logs.map((log) => log.transactionHash)).to.deep.equal([hash]);
  });

  it('refuses a range that begins before the first block that the mirror has', async () => {
    const body = await (await fetch(`${net.mirror.url}/api/v1/blocks?block.number=gte:3&order=asc&limit=1`)).text();
    net.mirror.inject({ status: 404, path: /blocks\/0$/ });
    net.mirror.inject({ status: 200, body, path: 'order=asc' });
    expect(await net.relay.error('eth_getLogs', range)).to.deep.equal({
      code: 4444,
      message: 'pruned history unavailable',
    });
  });

  it('holds all but a search of one address to ETH_GET_LOGS_BLOCK_RANGE_LIMIT', async () => {
    const relay = net.own(await net.startRelay({ ETH_GET_LOGS_BLOCK_RANGE_LIMIT: '5' }));
    expect(await relay.error('eth_getLogs', range)).to.deep.equal({
      code: -32000,
      message: 'exceeded maximum block range: 5',
    });
    expect(await relay.call('eth_getLogs', { ...range, address: net.probe.address })).to.deep.equal(
      all.filter(ofProbe),
    );
  });

  it('fails, and gives no part of the list, when a later page fails', async () => {
    const relay = net.own(await net.startRelay({ MIRROR_NODE_TIMEOUT: '500' }));
    net.mirror.inject({ status: 503, path: /logs\?.*index=/, count: Infinity });
    expect((await relay.error('eth_getLogs', range)).code).to.equal(-32002);
  });

  it('stops following a mirror whose pages never end', async () => {
    const start = Math.floor(Date.now() / 1000);
    for (let page = 1; page <= 2500; page++) {
      const links = { next: `/api/v1/contracts/results/logs?timestamp=gte:${start + page}` };
      net.mirror.inject({ status: 200, body: JSON.stringify({ logs: [], links }), path: 'results/logs' });
    }
    expect(await net.relay.error('eth_getLogs', range)).to.deep.equal({
      code: -32000,
      message: `exceeded maximum block range: ${(Number(range.toBlock) + 1) >> 2}`,
    });
  });

  it('finds a zero topic without asking the mirror for it, whose search misses it', async () => {
    const { block } = await net.invoke('note', [0, 2]);
    const topics = [NOTE, word(0), [word(0), word(5)]];
    let logs;
    const calls = await net.mirrorCalls(async () => (logs = await find({ toBlock: block, topics })));
    expect(logs.filter((log) => log.blockNumber === block).map((log) => log.topics)).to.eql([[NOTE, word(0), word(0)]]);
    expect(calls.join())
      .to.contain('topic0=')
      .and.not.match(/topic[12]=/);
  });

  it('refuses more than 10,000 logs, but never a single block', async () => {
    const block = await net.inOneBlock(async () => {
      for (const count of [5000, 5001]) await net.invoke('note', [1, count], { gasLimit: 15_000_000 });
    });
    expect(await find({ fromBlock: block, toBlock: block })).to.have.length(10_001);
    expect(await net.relay.error('eth_getLogs', { fromBlock: hex(Number(block) - 1), toBlock: block })).to.deep.equal({
      code: -32000,
      message: 'query returned more than 10000 results',
    });
  });
});
