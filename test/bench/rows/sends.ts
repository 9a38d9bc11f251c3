import { equal } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';
import { compare, show } from '../figures.js';

const SETTLED_WITHIN_MS = 60_000;
const EACH = 3;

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
export async function sendRound(stage, relay, { senders, each }) {
  const { chain, accounts, devnet } = stage.net;
  const queues = stage.senders(senders).map((from) => {
    const first = Number(chain.nonceOf(from.address));
    const transfer = (_, index) => sign(from, { to: accounts[1].address, value: 10n ** 10n, nonce: first + index });
    return { from, lastNonce: first + each, transfers: Array.from({ length: each }, transfer) };
  });
  // New accounts must have reached the mirror.
  await until(async () => (await fetch(`${devnet.mirrorUrl}/api/v1/accounts/${queues.at(-1).from.address}`)).ok);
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

const sendRow = (senders) => (stage) =>
  stage.withRelay({}, async (relay) => {
    await sendRound(stage, relay, { senders: 100, each: 15 });
    const figures = await compare(stage, () => sendRound(stage, relay, { senders, each: EACH }), 100);
    return `${figures}; ${show(relay.residentMb())} MB`;
  });

export const sendRows = { 'send-35': sendRow(35), 'send-350': sendRow(350) };
