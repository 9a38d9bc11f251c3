import { connect } from 'node:net';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Redis } from 'ioredis';
import { startSentinel } from '../../support/redis-topologies.js';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/until.js';
import { HBAR } from '../../support/wallet.js';
import {
  ASYNC,
  budgetOf,
  PATIENCE_MS,
  scenarios,
  SPONSORED,
  submit,
  terminate,
  times,
  TRANSFER,
  untilReconciled,
} from './scenarios.js';

/** The list of a payer's transactions. */
const LIST = /\/transactions\?.*account\.id=/;
/** Longer than a transaction id lives, after which no reader has a reason to look at it again. */
const OLD_MS = 50_000;

/** Fills the window with the operator's transactions. A throttled one is the cheapest for the devnet to record. */
const withHistory =
  (count) =>
  async ({ devnet, chain, series }) => {
    const [{ raw }] = series(1, TRANSFER);
    chain.failAtConsensus('THROTTLED_AT_CONSENSUS', count);
    chain.holdBlocks();
    for (let made = 1; made <= count; made++) {
      await chain.submitEthereum(raw, { payer: devnet.operator.accountId });
      if (made % 500 === 0) await setImmediate(chain.cutBlock());
    }
    chain.releaseBlocks();
  };

/** Waits until the history is counted and old. Gives a count of the list calls that reach into it from then on. */
async function watchHistory({ chain, mirror, relay, debit }) {
  const endSeconds = Number(chain.records().findLast(({ status }) => status !== 'SUCCESS').consensusTimestamp);
  await untilReconciled(relay);
  await sleep(Math.max(0, endSeconds * 1000 + OLD_MS - Date.now()));
  expect((await budgetOf(relay)).spentTinybars).to.equal(String(debit()));
  mirror.resetRequests();
  const startOf = (request) => Number(/timestamp=gte?:([\d.]+)/.exec(decodeURIComponent(request))?.[1] ?? 0);
  return () => mirror.requests().filter((request) => LIST.test(request) && startOf(request) < endSeconds).length;
}

/** Requests a snapshot as `redis-cli --rdb` does, and waits for its first bytes, which name the server's format. */
async function backUp({ port }) {
  const socket = connect(port, '127.0.0.1');
  socket.write('SYNC\r\n');
  let received = '';
  for await (const chunk of socket) if (/REDIS|VALKEY/.test((received += chunk.toString('latin1')))) return;
  throw new Error(`Redis gave no snapshot: ${received}`);
}

const plannedFailover = ({ lagging }) => ({
  store: startSentinel,
  replicas: 2,
  settings: ASYNC,
  async run({ chain, nodes, redis, own, relays, series, allRun }) {
    const sentinel = new Redis({ host: '127.0.0.1', port: Number(new URL(redis.url).port), protocol: 2 });
    own({ close: () => sentinel.disconnect() });
    const ask = (...args) => sentinel.call('SENTINEL', ...args);
    // Sentinel promotes no replica that has been cut off for ten times the first of these.
    await ask('SET', 'relay', 'down-after-milliseconds', 30_000, 'failover-timeout', 60_000);
    if (lagging) {
      await redis.replica.client.config('SET', 'masterauth', 'wrong', 'masteruser', 'nobody');
      await redis.master.client.client('KILL', 'TYPE', 'replica');
    }
    // The queues move once the failover has begun, so that some progress is written to the old master alone.
    chain.setConsensusDelay(200);
    nodes[0].setRoundTrip(200);
    nodes[0].freeze();
    const queues = times(6, () => series(12, SPONSORED));
    await Promise.all(queues.map((queue, at) => submit(relays[at % 2], queue)));
    await until(() => ask('FAILOVER', 'relay'));
    nodes[0].thaw();
    await until(async () => Number((await ask('GET-MASTER-ADDR-BY-NAME', 'relay'))[1]) === redis.replica.port);
    await allRun(relays[0], queues.flat());
  },
});

scenarios('bad luck: Redis and its replicas', {
  'reads next to nothing back after a failover, in a window with 50,000 transactions': {
    store: startSentinel,
    settings: { HBAR_RATE_LIMIT_TINYBAR: String(250n * HBAR) },
    prepare: withHistory(50_000),
    async run(scene) {
      const { redis, relay, sendsGoOn, debit } = scene;
      const pagesReadBack = await watchHistory(scene);
      await redis.failOver();
      await sendsGoOn(relay);
      await untilReconciled(relay);
      expect(pagesReadBack(), 'pages read back, of 500').to.be.at.most(2);
      expect((await budgetOf(relay)).spentTinybars).to.equal(String(debit()));
    },
  },

  'keeps no send waiting, and reads nothing back, when a backup is taken': {
    store: () => startRedis({ config: ['repl-diskless-sync-delay 0'] }),
    prepare: withHistory(500),
    async run(scene) {
      const { mirror, redis, relay, series, allRun } = scene;
      const pagesReadBack = await watchHistory(scene);
      // A send that waited for any reading would be refused.
      mirror.inject({ fail: 'hang', path: LIST, count: Infinity });
      await backUp(redis);
      for (const transfer of series(3, SPONSORED)) {
        await submit(relay, [transfer]);
        await allRun(relay, [transfer]);
      }
      mirror.clearFaults();
      await until(async () => (await budgetOf(relay)).openHolds === 0, PATIENCE_MS);
      expect(pagesReadBack(), 'pages read back').to.equal(0);
    },
  },

  'runs all 72 that are queued at SENTINEL FAILOVER': plannedFailover({ lagging: false }),
  'runs all 72 that are queued at SENTINEL FAILOVER, to a replica that has none of them': plannedFailover({
    lagging: true,
  }),

  'runs all twelve that are queued when a rolling deploy changes the operator': {
    store: startRedis,
    settings: ASYNC,
    async run({ chain, nodes, relay, start, series, allRun }) {
      const { accountId, privateKey } = chain.createAccount();
      const operator = { OPERATOR_ID_MAIN: accountId, OPERATOR_KEY_MAIN: privateKey, OPERATOR_KEY_FORMAT: 'HEX_ECDSA' };
      const [successor, transfers] = [await start(operator), series(12, SPONSORED)];
      // Too slow for the old replica to finish while it stops.
      nodes[0].setRoundTrip(2000);
      await submit(relay, transfers);
      await terminate(relay);
      nodes[0].setRoundTrip(0);
      await allRun(successor, transfers);
      expect(chain.records().findLast(({ status }) => status === 'SUCCESS').payer).to.equal(accountId);
    },
  },
});
