// Runs each of the relay's Redis stores through a short, typical sequence of calls. This finds a server that has every
// command but still cannot run the relay's scripts, or that refuses writes. A test fails if a script is left out here.

import { RedisAuditStore } from '../../../admin/audit/redis-audit-store.js';
import type { AuditEntry } from '../../../admin/audit/audit-store.js';
import { RedisLedger } from '../../../budget/ledger/redis-ledger.js';
import { TOTAL, type HoldRequest } from '../../../budget/ledger/ledger.js';
import { RedisCacheService } from '../../../cache/redis-cache-service.js';
import type { Config } from '../../../config/load-config.js';
import { NANOS_PER_MS } from '../../../hedera/timestamp.js';
import { formatTransactionId } from '../../../hedera/transaction-id.js';
import { AccessList } from '../../../traffic/access/access-list.js';
import { thisInstance } from '../../../traffic/access/access-store.js';
import { RedisAccessStore } from '../../../traffic/access/redis-access-store.js';
import { RedisQuotaStore } from '../../../traffic/limits/redis-quota-store.js';
import { RedisRateLimitStore } from '../../../traffic/limits/redis-rate-limit-store.js';
import { RedisJournal } from '../../../transactions/history/redis-journal.js';
import { Pool } from '../../../transactions/pool/pool.js';
import { LegacyQueues } from '../../../transactions/store/legacy-queues.js';
import { RedisPoolStore } from '../../../transactions/store/redis-pool-store.js';
import { dayOf } from '../../../usage/days.js';
import { RedisUsageStore } from '../../../usage/redis-usage-store.js';
import { noTotals } from '../../../usage/totals.js';
import { quietRuntime } from '../finding.js';
import { SCRATCH_TTL_MS, type ScratchRedis } from './scratch-redis.js';

/** Stands in for every name, address and hash. The stores treat those as opaque strings. */
const NAME = 'example';
const PAYER = '0.0.2';

type Exercise = (redis: ScratchRedis, config: Config) => Promise<void>;

const cache: Exercise = async (redis) => {
  const store = new RedisCacheService('cache', redis);
  await store.set(NAME, 'old', SCRATCH_TTL_MS);
  await store.compareAndSet(NAME, { expected: await store.get(NAME), value: 'new' });
  await store.delete(NAME);
};

const requestLimits: Exercise = async (redis) => {
  await new RedisRateLimitStore(redis).increment('limit', 1, SCRATCH_TTL_MS);
  const allowance = { owner: 'key' as const, counter: 'quota', ratePerSecond: 1, burst: 1, quotas: [1, 1, 1] };
  await new RedisQuotaStore(redis).take([allowance], 1);
};

const apiKeys: Exercise = async (redis, config) => {
  const { logger, clock } = quietRuntime();
  const store = new RedisAccessStore(new AccessList(clock), { redis, instance: thisInstance(config, clock), logger });
  await store.write([{ name: `plan:${NAME}`, json: JSON.stringify({ id: NAME, limits: {} }) }]);
  await store.write([{ name: `plan:${NAME}` }]);
  await store.instances();
  await store.close();
};

const history: Exercise = async (redis) => {
  const journal = new RedisJournal<string>('tx', { keys: 1, itemsPerKey: 1 }, redis);
  journal.append(NAME, NAME);
  await journal.close();
  await journal.read(NAME);
  await journal.latest(1);
};

const usage: Exercise = async (redis, config) => {
  const store = new RedisUsageStore(redis, config.USAGE_RETENTION_DAYS);
  const day = dayOf(Date.now());
  await store.add([{ day, by: 'key', id: NAME, totals: noTotals() }], 1);
  await store.readDay('key', day);
  await store.readRow('key', NAME, [day]);
};

const auditLog: Exercise = async (redis) => {
  const store = new RedisAuditStore(redis);
  const request = { entryId: NAME, time: NAME, admin: NAME, ip: NAME, action: NAME, id: NAME };
  const entry: AuditEntry = { ...request, kind: 'request', outcome: 'unknown', before: null, after: null };
  await store.add(entry);
  await store.read({ offset: 0, limit: 1 });
};

const poolReads: Exercise = async (redis) => {
  const store = new RedisPoolStore(redis);
  await store.load(NAME);
  await store.record(NAME);
  await store.activeSenders();
  await store.usage();
  await store.arrivals((await store.arrivals()).cursor);
};

const poolWrites: Exercise = async (redis) => {
  const store = new RedisPoolStore(redis);
  await store.commit({
    sender: NAME,
    expectedVersion: undefined,
    queue: { version: '1', text: '{}' },
    active: true,
    usage: [{ name: 'transactions', change: 1 }],
    records: [{ hash: NAME, text: '{}', arrives: true }],
  });
  await store.heartbeat([NAME]);
  await store.handOver([NAME]);
  await store.ticket();
  await store.countFollower();
};

/** Takes over an empty transaction queue that the first release left behind, as happens during an upgrade. */
const legacyQueues: Exercise = async (redis) => {
  await redis.call((client) => client.zadd(redis.key('{pool}:leases'), 0, 'legacy'));
  await new LegacyQueues(redis, Date).takeOver(new Pool(new RedisPoolStore(redis), Date, false));
};

const ledger: Exercise = async (redis) => {
  const windowMs = SCRATCH_TTL_MS;
  const store = new RedisLedger(windowMs, redis);
  const nowNanos = BigInt(Date.now()) * NANOS_PER_MS;
  const id = formatTransactionId(PAYER, nowNanos);
  const allowances = [{ account: TOTAL, periodMs: windowMs }];
  const request: HoldRequest = {
    id,
    allowances,
    owner: { tier: 'BASIC', planIds: [], sender: NAME, ethereumHash: NAME },
    closed: true,
    amountTinybars: 1n,
    attempt: { transactionId: id, operation: 'EthereumTransaction', nodes: 1 },
    // An empty ledger refuses reservations until it has been filled from the mirror.
    force: true,
  };
  await store.hold(request);
  await store.holdsOf([id]);
  await store.report({ replicaId: NAME, counts: { [NAME]: 1n }, holdIds: [id] });
  const debit = { fromNanos: nowNanos, toNanos: nowNanos, amountTinybars: 1n };
  await store.settle({ payer: PAYER, fromNanos: undefined, toNanos: nowNanos, debits: [debit] });
  await store.release(id, id);
  await store.usages(allowances);
  await store.tallies();
  await store.ranking({ offset: 0, limit: 1 });
  await store.history();
};

/** Exercises the stores that a relay with these settings uses. Failed commands end up in `redis.failures`. */
export async function exerciseStores(redis: ScratchRedis, config: Config): Promise<void> {
  const exercises = [cache, requestLimits, apiKeys, history, usage, auditLog, poolReads];
  if (!config.READ_ONLY) exercises.push(poolWrites, legacyQueues, ledger);
  for (const exercise of exercises) await exercise(redis, config);
}
