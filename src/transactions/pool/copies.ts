import { LRUCache } from 'lru-cache';
import type { TransactionRecord } from '../store/record-codec.js';
import { allEntries, type Queue } from './queue.js';

const MAX_IDLE_BYTES = 4 * 2 ** 20;
const MAX_ENDED_BYTES = 8 * 2 ** 20;
/**
 * The most bytes of pending transactions that a replica accepts while Redis is down. While Redis is up, the store
 * enforces the pool's limits.
 */
const MAX_PENDING_BYTES = 32 * 2 ** 20;
const OVERHEAD_BYTES = 500;
/** How many executed or dropped transactions are remembered per sender, to restore them if Redis loses data. */
const MAX_ENDED = 256;

/** A queue as this replica last saw it. */
export interface Copy {
  queue: Queue;
  text: string;
  /**
   * Identifies the stored data that this copy is based on. If Redis restarts, fails over or loses the queue, the stored
   * queue gets a different origin, and the pool then merges this copy into it.
   */
  origin: string;
  /** The version under which `text` is stored. Absent if the copy was changed while Redis was down. */
  version?: string;
}

/** A transaction's stored record (its state, with its bytes or failure), as this replica last wrote or read it. */
export interface CachedRecord {
  hash: string;
  record: TransactionRecord;
  atMs: number;
  /** True if the record is stored for a day. Otherwise a finished transaction's record is stored for ten minutes. */
  longLived?: boolean;
}

type CachedCopy = Copy & { endedHashes: string[] };

const sizeOf = ({ record }: CachedRecord): number =>
  OVERHEAD_BYTES + (record.state === 'failed' ? 0 : record.raw.length / 2);

/**
 * This replica's in-memory copy of the queues and transactions that it has worked on, used to restore them if Redis
 * loses data. Pending transactions are always kept. Executed and dropped ones are kept in an LRU cache.
 */
export class Copies {
  readonly #active = new Map<string, CachedCopy>();
  readonly #idle = new LRUCache<string, CachedCopy>({
    maxSize: MAX_IDLE_BYTES,
    sizeCalculation: ({ text, endedHashes }) => OVERHEAD_BYTES + 2 * text.length + 100 * endedHashes.length,
  });
  readonly #pending = new Map<string, CachedRecord>();
  readonly #ended = new LRUCache<string, CachedRecord>({ maxSize: MAX_ENDED_BYTES, sizeCalculation: sizeOf });
  #pendingBytes = 0;

  get(sender: string): Copy | undefined {
    return this.#copyOf(sender);
  }

  set(sender: string, copy: Copy, records: CachedRecord[]): void {
    const inQueue = new Set(copy.queue.entries.map(({ hash }) => hash));
    const before = this.#copyOf(sender);
    for (const record of records) this.cacheRecord(record);
    for (const { hash } of before?.queue.entries ?? []) if (!inQueue.has(hash)) this.#forgetPending(hash);

    const ended = records.filter(({ record }) => record.state !== 'pending').map(({ hash }) => hash);
    const known = before?.endedHashes ?? [];
    const added = ended.filter((hash) => !known.includes(hash));
    const cached = { ...copy, endedHashes: added.length > 0 ? known.concat(added).slice(-MAX_ENDED) : known };
    this.#active.delete(sender);
    this.#idle.delete(sender);
    if (allEntries(copy.queue).length > 0) this.#active.set(sender, cached);
    else this.#idle.set(sender, cached);
  }

  cacheRecord(cached: CachedRecord): void {
    this.#forgetPending(cached.hash);
    this.#ended.delete(cached.hash);
    if (cached.record.state !== 'pending') return void this.#ended.set(cached.hash, cached);
    this.#pending.set(cached.hash, cached);
    this.#pendingBytes += sizeOf(cached);
  }

  record(hash: string): TransactionRecord | undefined {
    return this.#cachedRecord(hash)?.record;
  }

  recordsOf(sender: string): CachedRecord[] {
    const { endedHashes = [], queue } = this.#copyOf(sender) ?? {};
    const all = new Set([...endedHashes, ...(queue?.entries ?? []).map(({ hash }) => hash)]);
    return [...all].flatMap((hash) => this.#cachedRecord(hash) ?? []);
  }

  /** Whether another pending transaction may be kept, if `keptFreeBytes` must stay free for other callers. */
  hasRoom(keptFreeBytes = 0): boolean {
    return this.#pendingBytes + keptFreeBytes < MAX_PENDING_BYTES;
  }

  /** The queues that have entries or pending file deletions. */
  active(): [sender: string, Queue][] {
    return [...this.#active].map(([sender, { queue }]) => [sender, queue]);
  }

  /**
   * The senders whose cached queues are empty and were read before Redis last may have lost data, most recent first.
   * `epoch` is Redis's current epoch, a value that changes with each restart, failover or flush.
   */
  idleFromOtherEpochs(epoch: string): string[] {
    return [...this.#idle.entries()]
      .filter(([, { origin }]) => !origin.startsWith(`${epoch} `))
      .map(([sender]) => sender);
  }

  #copyOf(sender: string): CachedCopy | undefined {
    return this.#active.get(sender) ?? this.#idle.get(sender);
  }

  #cachedRecord(hash: string): CachedRecord | undefined {
    return this.#pending.get(hash) ?? this.#ended.get(hash);
  }

  #forgetPending(hash: string): void {
    const cached = this.#pending.get(hash);
    if (cached) this.#pendingBytes -= sizeOf(cached);
    this.#pending.delete(hash);
  }
}
