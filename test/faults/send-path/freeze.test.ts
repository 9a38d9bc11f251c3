import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { HBAR } from '../../support/wallet.js';
import { ASYNC, submit, times, TRANSFER } from '../bad-luck/scenarios.js';
import { fromNewAccount, sendPathScenarios, untilPoolIsEmpty } from './helpers.js';

const WAITING = 1000;
const SENT_AT_ONCE = 100;
const MAX_CALLS_PER_SECOND = 5;
const MEASURED_SECONDS = 20;

/** The mirror's requests by route, with ids and queries removed. */
function countByRoute(requests) {
  const counts = {};
  for (const request of requests) {
    const route = request.replace(/\?.*/, '').replace(/\/\d[^/]*/g, '/{id}');
    counts[route] = (counts[route] ?? 0) + 1;
  }
  return counts;
}

/** Each transaction has its own sender, because only the first in a sender's queue would ask the mirror. */
function throughFreeze({ freeze, thaw }) {
  let transfers;
  return {
    nodes: 3,
    settings: { ...ASYNC, HBAR_RATE_LIMIT_TINYBAR: String(1000n * HBAR) },
    prepare({ chain }) {
      transfers = times(WAITING, () => fromNewAccount(chain, TRANSFER));
    },
    async run(scene) {
      const { mirror, idle, relay, hasRun } = scene;
      await idle();
      freeze(scene);
      for (let from = 0; from < WAITING; from += SENT_AT_ONCE)
        await submit(relay, transfers.slice(from, from + SENT_AT_ONCE));

      mirror.resetRequests();
      const startedAt = performance.now();
      await sleep(MEASURED_SECONDS * 1000);
      const requests = mirror.requests();
      const callsPerSecond = (1000 * requests.length) / (performance.now() - startedAt);
      expect(Number((await relay.call('txpool_status')).pending), 'transactions waiting').to.equal(WAITING);

      thaw(scene);
      await untilPoolIsEmpty(relay);
      expect(transfers.filter(hasRun).length, 'transactions that ran').to.equal(WAITING);
      expect(callsPerSecond, JSON.stringify(countByRoute(requests))).to.be.at.most(MAX_CALLS_PER_SECOND);
    },
  };
}

sendPathScenarios('the send path: 1,000 transactions wait with at most 5 mirror calls a second, and then run', {
  'while nodes answer PLATFORM_NOT_ACTIVE and no block closes': throughFreeze({
    freeze({ chain, nodes }) {
      for (const node of nodes) node.inject({ precheck: 'PLATFORM_NOT_ACTIVE', count: Infinity });
      chain.holdBlocks();
    },
    thaw({ chain, nodes }) {
      for (const node of nodes) node.clearFaults();
      chain.releaseBlocks();
    },
  }),

  'while nodes accept transactions, nothing reaches consensus and no block closes': throughFreeze({
    freeze({ chain, nodes }) {
      for (const node of nodes) node.inject({ lose: 'transaction', count: Infinity });
      chain.holdBlocks();
    },
    thaw({ chain, nodes }) {
      for (const node of nodes) node.clearFaults();
      chain.releaseBlocks();
    },
  }),

  'while nodes hang and the network goes on making empty blocks': throughFreeze({
    freeze({ nodes }) {
      for (const node of nodes) node.freeze();
    },
    thaw({ nodes }) {
      for (const node of nodes) node.thaw();
    },
  }),
});
