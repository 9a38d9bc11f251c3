/** What all queues hold together. */
export interface Usage {
  transactions: number;
  /** Those among them that wait for a missing nonce. */
  gapped: number;
  bytes: number;
}

export const POOL_LIMITS = { transactions: 10_000, bytes: 32 * 2 ** 20 };
/** Waiting for a missing nonce costs a sender nothing, so it must not be able to fill the pool for everyone. */
export const GAPPED_LIMITS = { transactions: POOL_LIMITS.transactions / 2, bytes: POOL_LIMITS.bytes / 2 };
/** How long a queue waits for its worker's next sign of life before another replica may take it. */
export const QUEUE_LEASE_MS = 4000;
/** How long a sender's used nonces are remembered once its queue is empty. */
export const IDLE_QUEUE_TTL_MS = 900_000;
export const MAX_ARRIVALS = 10_000;

export interface StoredQueue {
  version: string;
  text: string;
}

export interface Commit {
  sender: string;
  /** The version that was loaded, if there was one. */
  expectedVersion: string | undefined;
  queue: StoredQueue;
  /** Whether the queue has entries, and so needs a worker. */
  active: boolean;
  usageChange: Usage;
  limits: typeof POOL_LIMITS;
  /** What to answer about transactions by hash. One without `ttlMs` is an arrival, and stays until it is overwritten. */
  records: { hash: string; text: string; ttlMs?: number }[];
}

/** Where queues live. Over Redis, any call may throw UnavailableError. */
export interface PoolStore {
  load(sender: string): Promise<StoredQueue | undefined>;
  /** Writes all of it or nothing. `full` if it would take the usage past its limits. A newly active queue gets a lease. */
  commit(commit: Commit): Promise<'written' | 'conflict' | 'full'>;
  record(hash: string): Promise<string | undefined>;
  /** Renews the leases of these senders' queues, and takes and names some queues whose lease has run out. */
  heartbeat(senders: string[]): Promise<string[]>;
  /** Ends these leases at once. */
  handOver(senders: string[]): Promise<void>;
  activeSenders(): Promise<string[]>;
  usage(): Promise<Usage>;
  arrivals(cursor?: string): Promise<{ hashes: string[]; cursor: string }>;
  /** A number that no other recent caller got. */
  ticket(): Promise<number>;
}
