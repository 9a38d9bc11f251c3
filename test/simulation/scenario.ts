import { sign, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { Transaction } from 'ethers';

export const SPONSORED = `0x${'33'.repeat(20)}`;
export const GAS_LIMIT = 200_000n;
/** Nothing, which is sponsored; the price at the start; and more than the price ever is. Each can replace the last. */
const OFFERS = [0n, 71n, 150n];
const NONCES = 6;

/** By sender, nonce, offer and size. */
export const SIGNED = ['11', '22'].map((byte) =>
  Array.from({ length: NONCES }, (_, nonce) =>
    OFFERS.map((offer) =>
      ['0x', `0x${'00'.repeat(6000)}`].map((data) => {
        const to = offer === 0n ? SPONSORED : `0x${'44'.repeat(20)}`;
        const fields = { nonce, to, data, gasLimit: GAS_LIMIT, price: offer * WEIBARS_PER_TINYBAR };
        const { raw, hash } = sign({ privateKey: `0x${byte.repeat(32)}` }, fields);
        return {
          raw,
          hash,
          nonce,
          offer,
          characters: data.length - 2,
          sender: Transaction.from(raw).from.toLowerCase(),
        };
      }),
    ),
  ),
);

/** mulberry32. */
export function randomFrom(seed) {
  const next = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  return { below, chance: (share) => next() < share, oneOf: (...choices) => choices[below(choices.length)] };
}

/** Faults that strike the next submissions to any node. */
const NODE_FAULTS = ['busy', 'lost request', 'lost answer', 'lost by node', 'reordered', 'throttled'];
const OTHER_FAULTS = [
  'kill',
  'freeze',
  'outage',
  'lost store answer',
  'failover',
  'flush',
  'lost checkpoint',
  'lost queue',
  'mirror lag',
  'mirror down',
  'published price',
  'sudden price',
  'other relay',
];
/** Answers that the relay cannot take at face value. The first three strike the next submissions to any node. */
const MISLEADING_FAULTS = [
  'unknown precheck',
  'unknown rejection',
  'unknown failure in the EVM',
  'starting node',
  'lossy node',
  'dry payer',
  'clock step',
  'route lag',
  'route lag',
];
const DURATIONS_MS = [300, 300, 2000, 2000, 2000, 6000, 6000, 6000, 45_000];

/** What users send and what goes wrong, in the order of time. */
export function scenarioOf(seed) {
  const { below, chance, oneOf } = randomFrom(seed);
  const setup = {
    replicas: oneOf(1, 2, 2, 3),
    consensusMs: oneOf(10, 1000, 3000),
    lagMs: oneOf(0, 1000, 3000),
    allow: chance(0.25),
    async: chance(0.5),
    files: chance(0.1),
  };
  // A sponsored transaction holds 0.143 HBAR and costs 0.128, and one that goes through a file holds 12.
  setup.budgetTinybars = setup.files
    ? oneOf(1_500_000_000n, 9_000_000_000n)
    : oneOf(30_000_000n, 60_000_000n, 10n ** 10n);

  const steps = [];
  const spanMs = oneOf(100, 3000, 12_000);
  for (const byNonce of SIGNED.slice(0, oneOf(1, 2, 2))) {
    const usual = oneOf(0, 0, 1, 2);
    const startMs = below(spanMs);
    for (const [nonce, byOffer] of byNonce.slice(0, 1 + below(NONCES)).entries()) {
      const send = (offer, afterMs) => {
        const transaction = byOffer[offer][Number(setup.files && chance(0.3))];
        steps.push({ atMs: startMs + afterMs, send: transaction, replica: below(setup.replicas) });
      };
      const afterMs = nonce * below(spanMs / NONCES) + below(50);
      if (chance(0.97)) send(usual, afterMs);
      if (chance(0.15)) send(oneOf(usual, 2), afterMs + below(4000));
    }
  }
  for (let count = chance(0.1) ? 0 : 1 + below(5); count > 0; count--) {
    const fault = chance(0.4) ? oneOf(...NODE_FAULTS) : oneOf(...OTHER_FAULTS);
    const about = { replica: below(setup.replicas), everyone: setup.allow || chance(0.5), count: oneOf(1, 1, 2, 4) };
    steps.push({
      atMs: below(spanMs + 5000),
      fault,
      ms: oneOf(...DURATIONS_MS),
      ...about,
      pick: below(100),
    });
  }
  for (let count = oneOf(0, 0, 1, 1, 2, 3); count > 0; count--) {
    steps.push({
      // These faults last for a while, so some of them begin before the first send.
      atMs: chance(0.3) ? 0 : below(spanMs + 5000),
      fault: oneOf(...MISLEADING_FAULTS),
      ms: oneOf(2000, 6000, 15_000, 45_000),
      count: oneOf(1, 1, 2, 4),
      pick: below(100),
    });
  }
  setup.blockMs = oneOf(1000, 2000);
  setup.otherTraffic = chance(0.5);
  setup.waitsForMirror = chance(0.3);
  return { ...setup, steps: steps.sort((a, b) => a.atMs - b.atMs) };
}
