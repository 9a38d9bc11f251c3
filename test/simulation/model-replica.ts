import { createBudget } from '../../src/budget/create-budget.js';
import { LruCacheService } from '../../src/cache/lru-cache-service.js';
import { NetworkFees } from '../../src/chain/fees/network-fees.js';
import { loadConfig } from '../../src/config/load-config.js';
import { NodePicker } from '../../src/hedera/node-picker.js';
import { MirrorWatcher } from '../../src/hedera/progress/mirror-watcher.js';
import { UnavailableError } from '../../src/rpc/errors.js';
import { MonotonicClock } from '../../src/telemetry/monotonic-clock.js';
import { createTransactions } from '../../src/transactions/create-transactions.js';
import { NODES, PAYER } from './model-network.js';
import { WINDOW_MS } from './model-redis.js';
import { SPONSORED } from './scenario.js';
import { sleep } from './virtual-time.js';

const BASE = loadConfig({
  HEDERA_NETWORK: '{"node.invalid:50211":"0.0.3"}',
  MIRROR_NODE_URL: 'http://mirror.invalid',
  CHAIN_ID: 298,
  OPERATOR_ID_MAIN: PAYER,
  OPERATOR_KEY_MAIN: '77'.repeat(32),
  OPERATOR_KEY_FORMAT: 'HEX_ECDSA',
  HBAR_RATE_LIMIT_DURATION: WINDOW_MS,
  HBAR_RATE_LIMIT_BASIC: 10n ** 10n,
  HBAR_SPENDING_PLANS_CONFIG: '[]',
  PAYMASTER_ENABLED: true,
  PAYMASTER_WHITELIST: SPONSORED,
  MAX_GAS_ALLOWANCE_HBAR: '1',
});
const LISTS = new Set(['transactions', 'contractResults']);
const nothing = () => {};

const each = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));
const methodsOf = (object) => Object.getOwnPropertyNames(Object.getPrototypeOf(object));

/**
 * The relay's own budget and send path, with every way out of the process in the simulation's hands. A process that is
 * frozen or dead neither makes a call nor hears an answer.
 */
export async function startReplica({ clock, network, redis, scenario, random, onSubmit }) {
  const replica = { startedAtMs: clock.now(), frozenUntilMs: 0, cutOffUntilMs: 0, lostAnswers: 0, errors: [] };
  const awake = () => {
    if (replica.frozenUntilMs === Infinity) return new Promise(nothing);
    return replica.frozenUntilMs > clock.now() ? sleep(replica.frozenUntilMs - clock.now()).then(awake) : undefined;
  };
  const over =
    (latencyMs, call) =>
    async (...args) => {
      await awake();
      if (latencyMs) await sleep(latencyMs());
      try {
        return await call(...args);
      } finally {
        await awake();
      }
    };

  // Redis answers in order, which only calls without a delay of their own keep.
  const inRedis = (store) =>
    each(methodsOf(redis[store]), (method) =>
      over(undefined, async (...args) => {
        if (replica.cutOffUntilMs > clock.now()) throw new UnavailableError('Redis', 'it is down');
        const result = await redis.call(store, method, args);
        if (['hold', 'commit', 'settle'].includes(method) && replica.lostAnswers > 0 && replica.lostAnswers--)
          throw new UnavailableError('Redis', 'its answer was lost');
        return result;
      }),
    );
  const remote = () => 5 + random.below(40);
  const mirror = each(Object.keys(network.mirror.routes), (route) => {
    const call = over(remote, network.mirror.routes[route]);
    return LISTS.has(route)
      ? async function* (query) {
          yield await call(query);
        }
      : call;
  });
  mirror.scoped = mirror.pinned = () => mirror;

  const error = (fields, message) => replica.errors.push(`${message}: ${fields.err?.stack ?? JSON.stringify(fields)}`);
  const logger = { debug: nothing, info: nothing, warn: nothing, error };
  // A process trusts the wall clock at its start, so the simulation only lets the wall clock be wrong afterwards.
  const { wallOffsetMs } = clock;
  clock.wallOffsetMs = 0;
  const ownClock = new MonotonicClock(logger);
  clock.wallOffsetMs = wallOffsetMs;

  const picker = new NodePicker(ownClock);
  const consensus = {
    connect: async () => {},
    close: async () => {},
    nodeCount: () => NODES.length,
    pickNode: (avoid) => picker.pick(NODES, avoid),
    healthy: (node) => picker.healthy(node),
    reportFault: (node, fault) => picker.failed(node, fault),
    reportDelivery: (node) => picker.recovered(node, 'losing'),
    submit: over(remote, async (submission) => {
      onSubmit(replica, submission);
      const status = await network.submit(submission);
      if (status === 'OK') picker.recovered(submission.node, 'refusing');
      return status ? { status } : 'no answer';
    }),
    receipt: over(remote, async (id, node) => network.receipt(id, node)),
  };

  const config = {
    ...BASE,
    HBAR_RATE_LIMIT_TINYBAR: scenario.budgetTinybars,
    HBAR_STORE_FAILURE: scenario.allow ? 'allow' : 'deny',
    USE_ASYNC_TX_PROCESSING: scenario.async,
    JUMBO_TX_ENABLED: !scenario.files,
    HBAR_WAIT_FOR_MIRROR: scenario.waitsForMirror,
    ...scenario.config,
  };
  const watcher = new MirrorWatcher(mirror, ownClock);
  const runtime = { clock: ownClock, logger, registry: { registerMetric: nothing } };
  const caches = { open: (_, { maxBytes }) => new LruCacheService(maxBytes, ownClock) };
  const budget = await createBudget({ config, runtime, caches, mirror, watcher }, inRedis('ledger'));
  const { service, view } = createTransactions({
    config,
    runtime,
    mirror,
    watcher,
    consensus,
    spending: budget.spending,
    store: inRedis('pool'),
    chain: { fees: new NetworkFees(mirror, ownClock), head: { expire: nothing } },
    traffic: { senderRefusal: nothing },
  });
  const send = over(undefined, (raw, ip = '192.0.2.1') => service.send(raw, { ip }));
  return Object.assign(replica, { send, view, ready: budget.ready });
}
