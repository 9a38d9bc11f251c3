import { randomInt, randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Clock } from '../../telemetry/runtime.js';
import {
  IDLE_QUEUE_TTL_MS,
  MAX_ARRIVALS,
  QUEUE_LEASE_MS,
  type Commit,
  type PoolStore,
  type StoredQueue,
} from './pool-store.js';

const MAX_REMEMBERED_BYTES = 16 * 2 ** 20;

/** A map whose entries without a TTL are always kept. Entries with a TTL may also be evicted when memory is short. */
class ExpiringMap<Value extends { text: string }> {
  readonly #live = new Map<string, Value>();
  readonly #ended = new LRUCache<string, { value: Value; untilMs: number }>({
    maxSize: MAX_REMEMBERED_BYTES,
    sizeCalculation: ({ value }) => value.text.length + 200,
  });

  constructor(private readonly clock: Clock) {}

  get(key: string): Value | undefined {
    const ended = this.#ended.get(key);
    return this.#live.get(key) ?? (ended && ended.untilMs > this.clock.now() ? ended.value : undefined);
  }

  set(key: string, value: Value, ttlMs?: number): void {
    this.#live.delete(key);
    this.#ended.delete(key);
    if (ttlMs === undefined) this.#live.set(key, value);
    else this.#ended.set(key, { value, untilMs: this.clock.now() + ttlMs });
  }
}

/** The pool store of a relay without Redis. */
export class MemoryPoolStore implements PoolStore {
  readonly #queues: ExpiringMap<StoredQueue>;
  readonly #records: ExpiringMap<{ text: string }>;
  readonly #leases = new Map<string, number>();
  readonly #epoch = randomUUID();
  readonly #usage = new Map<string, number>();
  readonly #arrivals: string[] = [];
  #arrived = 0;
  #followers = { count: 0, sinceMs: -Infinity };
  #tickets = randomInt(2 ** 30);

  constructor(private readonly clock: Clock) {
    this.#queues = new ExpiringMap(clock);
    this.#records = new ExpiringMap(clock);
  }

  load(sender: string): ReturnType<PoolStore['load']> {
    return Promise.resolve({ epoch: this.#epoch, queue: this.#queues.get(sender) });
  }

  commit(commit: Commit): ReturnType<PoolStore['commit']> {
    const { sender, expectedVersion, queue, active, idleTtlMs = IDLE_QUEUE_TTL_MS, usage, records } = commit;
    if (this.#queues.get(sender)?.version !== expectedVersion) return Promise.resolve('conflict');
    const sums = usage.map((each) => ({ ...each, sum: (this.#usage.get(each.name) ?? 0) + each.change }));
    const full = sums.find(({ change, sum, limit = Infinity }) => change > 0 && sum > limit);
    if (full) return Promise.resolve({ full: full.name });

    for (const { name, sum } of sums) {
      if (sum > 0) this.#usage.set(name, sum);
      else this.#usage.delete(name);
    }
    this.#queues.set(sender, queue, active ? undefined : idleTtlMs);
    if (!active) this.#leases.delete(sender);
    else if (!this.#leases.has(sender)) this.#leases.set(sender, this.clock.now() + QUEUE_LEASE_MS);

    for (const { hash, text, ttlMs, arrives } of records) {
      this.#records.set(hash, { text }, ttlMs);
      if (!arrives) continue;
      this.#arrived++;
      if (this.#arrivals.push(hash) > MAX_ARRIVALS) this.#arrivals.shift();
    }
    return Promise.resolve('written');
  }

  record(hash: string): Promise<string | undefined> {
    return Promise.resolve(this.#records.get(hash)?.text);
  }

  heartbeat(senders: string[]): ReturnType<PoolStore['heartbeat']> {
    const now = this.clock.now();
    this.#lease(senders, now + QUEUE_LEASE_MS);
    const orphans = [...this.#leases].filter(([, untilMs]) => untilMs <= now).map(([sender]) => sender);
    this.#lease(orphans, now + QUEUE_LEASE_MS);
    return Promise.resolve({ epoch: this.#epoch, orphans, hasLegacyQueues: false });
  }

  handOver(senders: string[]): Promise<void> {
    this.#lease(senders, 0);
    return Promise.resolve();
  }

  activeSenders(): Promise<string[]> {
    return Promise.resolve([...this.#leases.keys()]);
  }

  usage(): ReturnType<PoolStore['usage']> {
    const { transactions = 0, gapped = 0, bytes = 0 } = Object.fromEntries(this.#usage);
    return Promise.resolve({ transactions, gapped, bytes });
  }

  arrivals(cursor?: string): ReturnType<PoolStore['arrivals']> {
    const unseen = cursor === undefined ? 0 : this.#arrived - Number(cursor);
    return Promise.resolve({ hashes: unseen > 0 ? this.#arrivals.slice(-unseen) : [], cursor: String(this.#arrived) });
  }

  ticket(): Promise<number> {
    return Promise.resolve(this.#tickets++);
  }

  countFollower(): Promise<number> {
    const nowMs = this.clock.now();
    if (Math.abs(nowMs - this.#followers.sinceMs) >= 1000) this.#followers = { count: 0, sinceMs: nowMs };
    return Promise.resolve(++this.#followers.count);
  }

  #lease(senders: string[], untilMs: number): void {
    for (const sender of senders) if (this.#leases.has(sender)) this.#leases.set(sender, untilMs);
  }
}
