import { expect } from 'chai';
import { connect } from '../server/websocket-client.js';
import { startRedis } from '../support/redis.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { NOTE, hex, useNetwork, word } from './network.js';

const NOT_FOUND = { code: -32000, message: 'filter not found' };

describe('filters', () => {
  const net = useNetwork();
  const poll = (id, relay = net.relay) => {
    net.tick();
    return relay.call('eth_getFilterChanges', id);
  };
  const hashesOf = (logs) => logs.map((log) => log.transactionHash);

  it('report each new matching log once, and all matches on request', async () => {
    const old = await net.invoke('note', [1, 1]);
    const id = await net.relay.call('eth_newFilter', {
      fromBlock: old.block,
      address: net.probe.address,
      topics: [NOTE, word(1)],
    });
    const wanted = await net.invoke('note', [1, 1]);
    await net.invoke('note', [2, 1]);
    expect(await poll(id)).to.deep.equal((await net.relay.call('eth_getTransactionReceipt', wanted.hash)).logs);
    expect(await poll(id)).to.deep.equal([]);
    expect(hashesOf(await net.relay.call('eth_getFilterLogs', id))).to.deep.equal([old.hash, wanted.hash]);
  });

  it('may name no more addresses than MAX_ADDRESSES_PER_REQUEST, like searches and subscriptions', async () => {
    const relay = net.own(await net.startRelay({ MAX_ADDRESSES_PER_REQUEST: '10' }));
    const socket = net.own(await connect(relay.url));
    const filterOf = (length) => ({
      address: Array.from({ length }, (_, index) => `0x${word(5000 + index).slice(-40)}`),
    });
    for (const [client, ...call] of [
      [relay, 'eth_getLogs'],
      [relay, 'eth_newFilter'],
      [socket, 'eth_getLogs'],
      [socket, 'eth_subscribe', 'logs'],
    ]) {
      expect(await client.send(...call, filterOf(10))).to.have.property('result');
      const { code, message } = await client.error(...call, filterOf(11));
      expect(code).to.equal(-32602);
      expect(message).to.contain('too many addresses: the limit is 10');
    }
  });

  it('keep to a range that lies in the future', async () => {
    net.chain.holdBlocks();
    const next = net.chain.cutBlock() + 1;
    const id = await net.relay.call('eth_newFilter', { fromBlock: hex(next + 1), toBlock: hex(next + 1) });
    expect(await net.relay.call('eth_getFilterLogs', id)).to.deep.equal([]);
    const sent = [];
    for (let count = 0; count < 3; count++) {
      sent.push(await net.invoke('note', [1, 1]));
      net.chain.cutBlock();
    }
    net.chain.releaseBlocks();
    expect(hashesOf(await poll(id))).to.deep.equal([sent[1].hash]);
  });

  it('report every new block in order, and lose none to a failed poll', async () => {
    const relay = net.own(await net.startRelay({ MIRROR_NODE_TIMEOUT: '500' }));
    const id = await relay.call('eth_newBlockFilter');
    const first = net.chain.cutBlock();
    for (let count = 0; count < 120; count++) net.chain.cutBlock();
    net.mirror.inject({ status: 400, path: 'block.number', count: Infinity });
    net.tick();
    expect((await relay.error('eth_getFilterChanges', id)).code).to.equal(-32002);
    net.mirror.clearFaults();

    const hashes = await poll(id, relay);
    const [oldest, newest] = await Promise.all(
      [hashes[0], hashes.at(-1)].map((hash) => relay.call('eth_getBlockByHash', hash, false)),
    );
    expect(Number(oldest.number)).to.be.at.most(first);
    expect(new Set(hashes).size)
      .to.equal(newest.number - oldest.number + 1)
      .and.be.above(120);
    expect(newest.parentHash).to.equal(hashes.at(-2));
  });

  describe('lose no log to a poll', () => {
    /** Leaves a poll waiting for the mirror, and checks the next poll once that one has read its block. */
    async function expectNoLoss(relay, abandon) {
      const id = await relay.call('eth_newFilter', {});
      const { hash, block } = await net.invoke('note', [1, 1]);
      net.tick();
      net.mirror.resetRequests();
      net.mirror.inject({ delayMs: 2000, path: 'results/logs' });
      await abandon(id);
      await until(async () => (await relay.send('eth_getBlockByNumber', block, false)).result);
      const { result } = await until(async () => {
        const answer = await relay.send('eth_getFilterChanges', id);
        return answer.result && answer;
      });
      expect(hashesOf(result)).to.deep.equal([hash]);
    }

    it('that runs out of time', async () => {
      const relay = net.own(await net.startRelay({ SERVER_REQUEST_TIMEOUT_MS: '1500' }));
      await expectNoLoss(relay, async (id) =>
        expect((await relay.error('eth_getFilterChanges', id)).code).to.equal(-32002),
      );
    });

    it('whose client hangs up', async () => {
      await expectNoLoss(net.relay, async (id) => {
        const client = rpcClient(net.relay.url);
        const answer = client.send('eth_getFilterChanges', id).catch(() => 'hung up');
        await until(() => net.mirror.requests().some((request) => request.includes('results/logs')));
        await client.close();
        expect(await answer).to.equal('hung up');
      });
    });
  });

  it('end when they are removed, or not polled for FILTER_TTL', async () => {
    const [removed, polled, idle] = await Promise.all([1, 2, 3].map(() => net.relay.call('eth_newBlockFilter')));
    expect(await net.relay.call('eth_uninstallFilter', removed)).to.equal(true);
    expect(await net.relay.call('eth_uninstallFilter', removed)).to.equal(false);
    expect(await net.relay.error('eth_getFilterChanges', removed)).to.deep.equal(NOT_FOUND);
    expect(await net.relay.error('eth_getFilterLogs', polled)).to.deep.equal(NOT_FOUND);
    for (let count = 0; count < 2; count++) {
      net.devnet.controls.advanceClock(200_000);
      expect(await poll(polled)).not.to.have.length(0);
    }
    expect(await net.relay.error('eth_getFilterChanges', idle)).to.deep.equal(NOT_FOUND);
  });

  it('work from any replica, and give a log to only one of two polls at once', async () => {
    const redis = net.own(await startRedis());
    const replicas = [
      net.own(await net.startRelay({ REDIS_URL: redis.url })),
      net.own(await net.startRelay({ REDIS_URL: redis.url })),
    ];
    const id = await replicas[0].call('eth_newFilter', {});
    const { hash } = await net.invoke('note', [1, 1]);
    expect(hashesOf((await Promise.all(replicas.map((relay) => poll(id, relay)))).flat())).to.deep.equal([hash]);
    expect(await replicas[1].call('eth_uninstallFilter', id)).to.equal(true);
    expect(await replicas[0].error('eth_getFilterChanges', id)).to.deep.equal(NOT_FOUND);
  });

  it('are bounded in size', async () => {
    const topics = [Array.from({ length: 300 }, (_, at) => word(at))];
    expect(await net.relay.error('eth_newFilter', { topics })).to.deep.equal({
      code: -32602,
      message: 'a filter may have at most 16384 bytes of addresses and topics',
    });
  });

  it('are not served with FILTER_API_ENABLED=false', async () => {
    const relay = net.own(await net.startRelay({ FILTER_API_ENABLED: 'false' }));
    expect((await relay.error('eth_newBlockFilter')).code).to.equal(-32601);
    expect(await relay.call('eth_getLogs', { fromBlock: '0x0', toBlock: '0x0' })).to.deep.equal([]);
  });
});
