/**
 * How full the pool is. The keys are `transactions` (a count), `gapped` (how many of them wait for a missing nonce),
 * `bytes` (their total size) and `plan:<id>` (the bytes that count against one spending plan).
 */
export type Usage = Record<string, number | undefined>;

/** A queue's owner must renew its lease within this time, or another replica may take the queue over. */
export const QUEUE_LEASE_MS = 4000;
/** How long a sender's used nonces are remembered once its queue is empty. */
export const IDLE_QUEUE_TTL_MS = 900_000;
/**
 * How long an empty queue is kept if the operator has paid for a rejection at the sender's next nonce. Otherwise the
 * sender could wait until its queue was forgotten, and then cause another rejection outside the shared allowance.
 */
export const REJECTED_QUEUE_TTL_MS = 86_400_000;
/** How many hashes of newly accepted transactions are kept for pending-transaction filters and subscriptions. */
export const MAX_ARRIVALS = 10_000;

export interface StoredQueue {
  version: string;
  text: string;
}

export interface Commit {
  sender: string;
  /** The version that was loaded, or undefined for a new queue. The commit is a conflict if the store has another. */
  expectedVersion: string | undefined;
  queue: StoredQueue;
  /** Whether the queue has transactions to send or files to delete. If so, one replica must take on that work. */
  active: boolean;
  /** How long the queue is kept if it is not `active`. Defaults to `IDLE_QUEUE_TTL_MS`. */
  idleTtlMs?: number;
  /** Changes to the pool's totals. The commit is refused if a total would grow beyond its `limit`. */
  usage: { name: string; change: number; limit?: number }[];
  /**
   * The transaction records to store, by hash. A record without `ttlMs` does not expire. `arrives` announces the hash
   * to pending-transaction filters and subscriptions.
   */
  records: { hash: string; text: string; ttlMs?: number; arrives?: boolean }[];
}

/** The storage for queues and transaction records. With Redis, any method may throw an UnavailableError. */
export interface PoolStore {
  /** Loads a sender's queue. The returned `epoch` changes whenever the store may have lost writes. */
  load(sender: string): Promise<{ epoch: string; queue?: StoredQueue }>;
  /**
   * Saves a queue and its transactions atomically. Returns `conflict` if the queue has changed since it was loaded, or
   * `{ full }` with the name of the pool limit that would be exceeded, such as `bytes`.
   */
  commit(commit: Commit): Promise<'written' | 'conflict' | { full: string }>;
  record(hash: string): Promise<string | undefined>;
  /**
   * Renews the leases of these senders' queues, and claims some `orphans`: queues whose lease has expired.
   * `hasLegacyQueues` is true while the store also has active queues of release 0.1.0.
   */
  heartbeat(senders: string[]): Promise<{ epoch: string; orphans: string[]; hasLegacyQueues: boolean }>;
  /** Expires these senders' leases at once, so that other replicas take the queues over. */
  handOver(senders: string[]): Promise<void>;
  activeSenders(): Promise<string[]>;
  usage(): Promise<{ transactions: number; gapped: number; bytes: number }>;
  arrivals(cursor?: string): Promise<{ hashes: string[]; cursor: string }>;
  /** Returns the next value of a shared counter, which gives each replica its own range of transaction ids. */
  ticket(): Promise<number>;
  /**
   * Counts one more follower (a transaction sent before the previous nonce has a receipt) across all replicas, and
   * returns the count. The count resets every second.
   */
  countFollower(): Promise<number>;
}
