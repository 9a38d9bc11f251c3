import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';
import { ADMIN_API_KEY, budgetOf, PATIENCE_MS, scenarios, times } from '../bad-luck/scenarios.js';

export const UNAVAILABLE = -32002;
export const REJECTED = -32003;
/** A status number that Hedera's `ResponseCodeEnum` does not have. */
export const FUTURE_STATUS = 9999;

/** As `scenarios`, on a network that takes 2 s to reach consensus and whose mirror is 2 s behind. */
export function sendPathScenarios(title, byName) {
  const withDelays = (scenario) => ({
    ...scenario,
    run(scene) {
      scene.chain.setConsensusDelay(2000);
      scene.mirror.setLag(2000);
      return scenario.run(scene);
    },
  });
  scenarios(title, Object.fromEntries(Object.entries(byName).map(([name, scenario]) => [name, withDelays(scenario)])));
}

/** The setting that loads one of this folder's modules into a relay process before the relay starts. */
export const preload = (file) => ({ NODE_OPTIONS: `--import=${new URL(file, import.meta.url).href}` });

/** Sends SIGUSR2 to the preloaded module, and waits until the module has printed `confirmation`. */
export async function signalPreload({ child, output }, confirmation) {
  const printed = output.stderr.length;
  child.kill('SIGUSR2');
  await until(() => output.stderr.includes(confirmation, printed));
}

export const operatorSettings = ({ accountId, privateKey }) => ({
  OPERATOR_ID_MAIN: accountId,
  OPERATOR_KEY_MAIN: privateKey,
  OPERATOR_KEY_FORMAT: 'HEX_ECDSA',
});

export async function admin(relay, method, path, body) {
  const headers = { authorization: `Bearer ${ADMIN_API_KEY}` };
  const { status, json, text } = await relay.http(`/admin${path}`, { method, headers, body });
  expect(status, `${method} ${path}: ${text}`).to.be.below(300);
  return json;
}

export const historyOf = (relay, { hash }) => admin(relay, 'GET', `/transactions/${hash}`);

export function logOf(relay) {
  const lines = relay.output.stdout.split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line));
}

/** The first transactions of `count` of the scene's senders. */
export const oneEach = ({ series }, count, fields) => times(count, () => series(1, fields)[0]);

/** The first transaction of a new account, for scenarios that need more senders than a scene has. */
export function fromNewAccount(chain, fields) {
  const sender = chain.createAccount();
  return { sender, nonce: 0, ...sign(sender, fields) };
}

/** What the nodes have received, for one transaction or for all. */
export function submissionsOf(nodes, transaction) {
  const all = nodes.flatMap((node) => node.submissions());
  return transaction ? all.filter(({ ethereumHash }) => ethereumHash === transaction.hash) : all;
}

async function isPoolEmpty(relay) {
  const { pending, queued } = await relay.call('txpool_status');
  return pending === '0x0' && queued === '0x0';
}

export const untilPoolIsEmpty = (relay, timeoutMs = PATIENCE_MS) =>
  until(async () => (await isPoolEmpty(relay)) || (await sleep(400)), timeoutMs);

/** Waits until the relay has booked exactly what the operator has paid, and holds nothing. */
export function untilAllBooked(relay, debit) {
  return until(async () => {
    const { spentTinybars, heldTinybars } = await budgetOf(relay);
    return expect({ spentTinybars, heldTinybars }).to.eql({ spentTinybars: String(debit()), heldTinybars: '0' });
  }, 90_000);
}

/**
 * Returns a function that lists the senders who have had a strike. A success clears a sender's strikes, so polling could
 * miss one. This watches every write of a queue instead.
 */
export async function watchStrikes({ redis, own }) {
  const monitor = await redis.client.monitor();
  own({ close: () => monitor.disconnect() });
  const struck = new Set();
  let writes = 0;
  monitor.on('monitor', (_time, [command, key, ...values]) => {
    const sender = command.toUpperCase() === 'HSET' && /sender:(0x[\da-f]{40})$/.exec(key)?.[1];
    const strikes = sender && /"strikes\\?":(\d+)/.exec(values.at(-1))?.[1];
    if (!strikes) return;
    writes++;
    if (strikes !== '0') struck.add(sender);
  });
  return () => {
    expect(writes, 'queue writes seen in Redis').to.be.above(0);
    return [...struck];
  };
}
