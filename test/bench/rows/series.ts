import { equal } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';
import { inTurn, medianOf, show, verdict } from '../figures.js';
import { sendRound } from './sends.js';

const COUNT = 100;
const MAINNET = { consensusMs: 3000, mirrorLagMs: 3000, roundTripMs: 50 };
const RUN_WITHIN_MS = 600_000;

function setDelays({ chain, mirror, nodes }, { consensusMs = 0, mirrorLagMs = 0, roundTripMs = 0 } = {}) {
  chain.setConsensusDelay(consensusMs);
  mirror.setLag(mirrorLagMs);
  for (const node of nodes) node.setRoundTrip(roundTripMs);
}

/** From the first request until the last nonce has reached consensus. */
async function seriesRound({ devnet, chain, accounts }, relay, from) {
  const first = Number(chain.nonceOf(from.address));
  const transfer = (_, index) => sign(from, { to: accounts[1].address, value: 10n ** 10n, nonce: first + index });
  const transfers = Array.from({ length: COUNT }, transfer);
  const opening = chain.balanceOf(devnet.operator.accountId);
  const startedMs = performance.now();
  const [ms] = await Promise.all([
    until(() => Number(chain.nonceOf(from.address)) === first + COUNT && performance.now() - startedMs, RUN_WITHIN_MS),
    ...transfers.map(async ({ raw, hash }) => equal(await relay.call('eth_sendRawTransaction', raw), hash)),
  ]);
  // A needless copy would be charged by now, and the next round finds the relay at rest.
  await devnet.controls.idle();
  await sleep(MAINNET.consensusMs);
  return { seconds: ms / 1000, costTinybars: opening - chain.balanceOf(devnet.operator.accountId) };
}

export const seriesRows = {
  'series-100': (stage) =>
    stage.withRelay({}, async (relay) => {
      const { controls } = stage.net.devnet;
      await sendRound(stage, relay, { senders: 1, each: 1 });
      setDelays(controls, MAINNET);
      try {
        const samples = await inTurn(stage.rounds, () => seriesRound(stage.net, relay, stage.senders(1)[0]));
        const seconds = medianOf(samples, 'seconds');
        const cost = Number(samples.reduce((sum, { costTinybars }) => sum + costTinybars, 0n));
        return [
          `${show(seconds)} s until all have run`,
          verdict(seconds, 15, ' s'),
          `${cost} tinybar from the operator in all rounds`,
          verdict(cost, 0),
        ].join('; ');
      } finally {
        setDelays(controls);
      }
    }),
};
