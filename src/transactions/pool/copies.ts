import { LRUCache } from 'lru-cache';
import type { TransactionRecord } from '../store/pool-store.js';
import { allEntries, type Queue } from './queue.js';

const MAX_IDLE_BYTES = 4 * 2 ** 20;
const MAX_ENDED_BYTES = 8 * 2 ** 20;
/** Bounds what a replica takes on without the store, which otherwise keeps the pool's limits. */
const MAX_PENDING_BYTES = 32 * 2 ** 20;
const OVERHEAD_BYTES = 500;
/** Of one sender's ended transactions, so many are written back. */
const MAX_ENDED = 256;

/** A queue as this replica last saw it. */
export interface Copy {
  queue: Queue;
  text: string;
  /** Names the state of the store that it was read from. One with another origin may lack what this has. */
  origin: string;
  /** Absent unless the store has had exactly this. */
  version?: string;
}

/** A transaction's record, as this replica has written or read it. */
export interface CachedRecord {
  hash: string;
  record: TransactionRecord;
  atMs: number;
  /** Whether the store keeps it for long. */
  lasting?: boolean;
}

type Kept = Copy & { hashes: string[] };

const sizeOf = ({ record }: CachedRecord): number =>
  OVERHEAD_BYTES + (record.state === 'failed' ? 0 : record.raw.length / 2);

/** What a replica remembers of the pool: all that is pending, and as much of what has ended as there is room for. */
export class Copies {
  readonly #active = new Map<string, Kept>();
  readonly #idle = new LRUCache<string, Kept>({
    maxSize: MAX_IDLE_BYTES,
    sizeCalculation: ({ text, hashes }) => OVERHEAD_BYTES + 2 * text.length + 100 * hashes.length,
  });
  readonly #pending = new Map<string, CachedRecord>();
  readonly #ended = new LRUCache<string, CachedRecord>({ maxSize: MAX_ENDED_BYTES, sizeCalculation: sizeOf });
  #pendingBytes = 0;

  get(sender: string): Copy | undefined {
    return this.#kept(sender);
  }

  set(sender: string, copy: Copy, notes: CachedRecord[]): void {
    const inQueue = new Set(copy.queue.entries.map(({ hash }) => hash));
    const before = this.#kept(sender);
    for (const note of notes) this.note(note);
    for (const { hash } of before?.queue.entries ?? []) if (!inQueue.has(hash)) this.#forgetPending(hash);

    const ended = notes.filter(({ record }) => record.state !== 'pending').map(({ hash }) => hash);
    const known = before?.hashes ?? [];
    const added = ended.filter((hash) => !known.includes(hash));
    const kept = { ...copy, hashes: added.length > 0 ? known.concat(added).slice(-MAX_ENDED) : known };
    this.#active.delete(sender);
    this.#idle.delete(sender);
    if (allEntries(copy.queue).length > 0) this.#active.set(sender, kept);
    else this.#idle.set(sender, kept);
  }

  note(note: CachedRecord): void {
    this.#forgetPending(note.hash);
    this.#ended.delete(note.hash);
    if (note.record.state !== 'pending') return void this.#ended.set(note.hash, note);
    this.#pending.set(note.hash, note);
    this.#pendingBytes += sizeOf(note);
  }

  record(hash: string): TransactionRecord | undefined {
    return this.#note(hash)?.record;
  }

  recordsOf(sender: string): CachedRecord[] {
    const { hashes = [], queue } = this.#kept(sender) ?? {};
    const all = new Set([...hashes, ...(queue?.entries ?? []).map(({ hash }) => hash)]);
    return [...all].flatMap((hash) => this.#note(hash) ?? []);
  }

  hasRoom(): boolean {
    return this.#pendingBytes < MAX_PENDING_BYTES;
  }

  /** The queues that have work. */
  active(): [sender: string, Queue][] {
    return [...this.#active].map(([sender, { queue }]) => [sender, queue]);
  }

  /** The senders without work, most recent first, whose copies are not from this state of the store. */
  idleOutside(epoch: string): string[] {
    return [...this.#idle.entries()]
      .filter(([, { origin }]) => !origin.startsWith(`${epoch} `))
      .map(([sender]) => sender);
  }

  #kept(sender: string): Kept | undefined {
    return this.#active.get(sender) ?? this.#idle.get(sender);
  }

  #note(hash: string): CachedRecord | undefined {
    return this.#pending.get(hash) ?? this.#ended.get(hash);
  }

  #forgetPending(hash: string): void {
    const note = this.#pending.get(hash);
    if (note) this.#pendingBytes -= sizeOf(note);
    this.#pending.delete(hash);
  }
}
