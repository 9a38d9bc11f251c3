import { LRUCache } from 'lru-cache';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { msOf, NANOS_PER_MS } from '../hedera/timestamp.js';
import type { Clock } from '../telemetry/runtime.js';

/**
 * How long after its end a block counts as settled, meaning that the mirror node's data about it no longer changes.
 * This is far longer than importing a block takes, than database replicas lag, or than a CDN caches a list.
 */
const SETTLED_AFTER_MS = 300_000;
/**
 * How long records that were read ahead are kept if their block has not settled. A CDN caches the mirror's lists for
 * as long, so the records are about as fresh as the answer to a new request.
 */
const UNSETTLED_AHEAD_MS = 10_000;

/**
 * How long a response may be cached.
 * - `final`: forever.
 * - `{ untilMs }`: until that time.
 * - `latest`: briefly, and only while the head does not move.
 * - `never`: not at all.
 */
export type Lifetime = 'final' | { untilMs: number } | 'latest' | 'never';

/**
 * How far we can trust the mirror responses that a result was built from.
 * - `incomplete`: some data is missing, and may have been replaced by a default.
 * - `unchecked`: the responses look valid, but a mirror node that lacks the block would return valid-looking ones too.
 * - `checked`: the responses prove that the mirror node has the block, and are consistent with each other.
 */
export type Evidence = 'incomplete' | 'unchecked' | 'checked';

/** Returns the time at which a lifetime ends, or zero for `latest` and `never`. */
export const untilMsOf = (lifetime: Lifetime): number =>
  lifetime === 'final' ? Infinity : typeof lifetime === 'object' ? lifetime.untilMs : 0;

/** Returns the shortest of the lifetimes, which is how long a response that combines several results may be cached. */
export function shortest(lifetimes: Lifetime[]): Lifetime {
  return lifetimes.reduce((a, b) => (b === 'never' || untilMsOf(b) < untilMsOf(a) ? b : a), 'final');
}

/** Whether `later` is so far past `block` that a mirror node which has `later` must have finished importing `block`. */
export function isSettledBy(block: MirrorBlock, later: MirrorBlock): boolean {
  return msOf(later.timestamp.to) - msOf(block.timestamp.to) >= SETTLED_AFTER_MS;
}

/**
 * Decides how long chain data may be cached. Hedera blocks are final immediately, but the mirror node may still add
 * rows to a block for up to `SETTLED_AFTER_MS`. Complete data about an older block is cached forever. Data about a
 * newer block is cached only if it passed our consistency checks, and only until the block reaches that age.
 */
export class Finality {
  constructor(
    private readonly clock: Clock,
    private readonly head: { readonly lagMs: number },
  ) {}

  isSettled(block: MirrorBlock): boolean {
    return this.clock.now() >= this.#settlesAtMs(block.timestamp.to);
  }

  /** Returns the consensus timestamp up to which the chain has settled. */
  settledUntilNanos(): bigint {
    return BigInt(Math.floor(this.clock.now() - this.head.lagMs - SETTLED_AFTER_MS)) * NANOS_PER_MS;
  }

  /**
   * Returns how long to cache data that was just read about this block, or about the state at the end of this block.
   */
  lifetime(block: MirrorBlock, evidence: Evidence): Lifetime {
    if (evidence === 'incomplete') return 'never';
    if (this.isSettled(block)) return 'final';
    return evidence === 'checked' ? { untilMs: this.#settlesAtMs(block.timestamp.to) } : 'never';
  }

  /**
   * Returns how long to keep mirror records up to this consensus timestamp that no client has asked for yet. Unsettled
   * records expire before their time settles, so that a block that is cached forever is never built from them.
   */
  lifetimeAhead(nanos: bigint): Lifetime {
    const [nowMs, settlesAtMs] = [this.clock.now(), this.#settlesAtMs(nanos)];
    return nowMs >= settlesAtMs ? 'final' : { untilMs: Math.min(nowMs + UNSETTLED_AHEAD_MS, settlesAtMs) };
  }

  /**
   * Returns when the mirror node's data up to this consensus timestamp stops changing. The mirror node's lag is added,
   * because a lagging mirror node may have only just imported a block whose timestamp is old.
   */
  #settlesAtMs(nanos: bigint): number {
    return msOf(nanos) + this.head.lagMs + SETTLED_AFTER_MS;
  }
}

interface Bounds<Key, Value> {
  maxSize: number;
  maxEntrySize?: number;
  /** Returns an entry's size, in the same unit as `maxSize`. By default each entry has size 1. */
  sizeOf?: (value: Value, key: Key) => number;
  dispose?: (value: Value) => void;
}

/** An LRU cache whose entries expire according to their `Lifetime`. It does not store `latest` or `never` values. */
export class FinalCache<Key extends string | bigint, Value> {
  readonly #entries: LRUCache<Key, { value: Value; untilMs: number }>;

  constructor(
    private readonly clock: Clock,
    { sizeOf = () => 1, dispose, ...sizes }: Bounds<Key, Value>,
  ) {
    this.#entries = new LRUCache({
      ...sizes,
      sizeCalculation: ({ value }, key) => sizeOf(value, key),
      dispose: dispose && (({ value }) => dispose(value)),
    });
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    if (!entry || entry.untilMs === Infinity || entry.untilMs > this.clock.now()) return entry?.value;
    this.#entries.delete(key);
    return undefined;
  }

  /** Whether the key has an entry, which may have expired. Unlike `get`, this does not delay the entry's eviction. */
  has(key: Key): boolean {
    return this.#entries.has(key);
  }

  delete(key: Key): void {
    this.#entries.delete(key);
  }

  /** Stores the value if its lifetime allows caching, and returns whether it does. */
  set(key: Key, value: Value, lifetime: Lifetime): boolean {
    const untilMs = untilMsOf(lifetime);
    if (untilMs > 0) this.#entries.set(key, { value, untilMs });
    return untilMs > 0;
  }
}
