import { equal } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';
import { compare, inTurn, medianOf, show, verdict } from '../figures.js';
import { besideSmallRequests } from '../wrk.js';

const SETTLED_WITHIN_MS = 60_000;
const WARM_SENDS = 9;
const SPONSOR = { PAYMASTER_ENABLED: 'true', PAYMASTER_WHITELIST: '["*"]', MAX_GAS_ALLOWANCE_HBAR: '1' };

const untilMirrored = ({ net }, { address }) =>
  until(async () => (await fetch(`${net.devnet.mirrorUrl}/api/v1/accounts/${address}`)).ok);

/** Seldom asked, since each reading of the metrics costs the relay CPU time. Another relay gets one pause. */
async function settled({ net }, relay) {
  await net.devnet.controls.idle();
  const deadline = performance.now() + SETTLED_WITHIN_MS;
  do {
    if (performance.now() > deadline) throw new Error('holds are still open');
    await sleep(1000);
  } while (await relay.metric('rpc_relay_hbar_open_holds'));
}

/** All senders at once, each with `each` transfers in turn. The CPU time runs until the last fee is settled. */
export async function sendRound(stage, relay, { senders, each, fields = {} }) {
  const { chain, accounts } = stage.net;
  const queues = stage.senders(senders).map((from) => {
    const first = Number(chain.nonceOf(from.address));
    const transfer = (_, index) =>
      sign(from, { to: accounts[1].address, value: 10n ** 10n, nonce: first + index, ...fields });
    return { from, lastNonce: first + each, transfers: Array.from({ length: each }, transfer) };
  });
  await untilMirrored(stage, queues.at(-1).from);
  const { result: seconds, cpuMs } = await relay.measure(async () => {
    const startedMs = performance.now();
    await Promise.all(
      queues.map(async ({ transfers }) => {
        for (const { raw, hash } of transfers) equal(await relay.call('eth_sendRawTransaction', raw), hash);
      }),
    );
    const answeredMs = performance.now();
    await settled(stage, relay);
    return (answeredMs - startedMs) / 1000;
  });
  for (const { from, lastNonce } of queues) equal(Number(chain.nonceOf(from.address)), lastNonce, 'a send did not run');
  const requests = senders * each;
  return { requests, seconds, cpuUs: (cpuMs * 1000) / requests };
}

const sendRow =
  ({ senders, each = 3, earlier = 1500 }) =>
  (stage) =>
    stage.withRelay({}, async (relay) => {
      await sendRound(stage, relay, { senders: 100, each: earlier / 100 });
      const figures = await compare(stage, () => sendRound(stage, relay, { senders, each }), 40);
      return `${figures}; ${show(relay.residentMb())} MB`;
    });

/** A new relay for each round, whose first requests these are. */
const coldSends = (stage) =>
  compare(
    stage,
    () =>
      stage.withRelay(SPONSOR, (relay) => sendRound(stage, relay, { senders: 20, each: 15, fields: { price: 0n } })),
    100,
  );

async function firstSend(stage) {
  const { chain, accounts } = stage.net;
  const senders = stage.senders(1 + WARM_SENDS);
  await untilMirrored(stage, senders.at(-1));
  // As at any start but the very first. On an empty Redis, holds wait 1.5 s for replicas to write back what it lost.
  await stage.withRelay({}, () => sleep(2000));
  const samples = await inTurn(stage.rounds, () =>
    stage.withRelay(
      {},
      async (relay) => {
        const [first, ...later] = senders.map((from) => {
          const { raw, hash } = sign(from, { to: accounts[1].address, nonce: Number(chain.nonceOf(from.address)) });
          return async () => equal(await relay.call('eth_sendRawTransaction', raw), hash);
        });
        const { ms, maxMs } = await besideSmallRequests(relay, first);
        const warm = await inTurn(WARM_SENDS, () => relay.measure(later.shift()));
        return { ms, maxMs, warmMs: medianOf(warm, 'ms') };
      },
      { keepRedis: true },
    ),
  );
  const [ms, warmMs, maxMs] = ['ms', 'warmMs', 'maxMs'].map((name) => medianOf(samples, name));
  return [
    `${show(ms)} ms, and ${show(warmMs)} ms for a later one`,
    verdict(ms - warmMs, 100, ' ms more'),
    `the slowest small request took ${show(maxMs)} ms`,
    verdict(maxMs, 50, ' ms'),
  ].join('; ');
}

export const sendRows = {
  'first-send': firstSend,
  'cold-sends': coldSends,
  'send-35': sendRow({ senders: 35 }),
  'send-350': sendRow({ senders: 350 }),
  // After 1,500 sends, V8's compiler is still a sixth of a send's cost.
  'send-35-steady': sendRow({ senders: 35, each: 30, earlier: 10_000 }),
};
