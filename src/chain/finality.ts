import { LRUCache } from 'lru-cache';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { msOf } from '../hedera/timestamp.js';
import type { Clock } from '../telemetry/runtime.js';

/** Far longer than a mirror takes over a block, its database replicas trail, or a CDN keeps a list. */
const SETTLED_AFTER_MS = 300_000;

/** How long an answer may be reused: for good, until a time, briefly while the head stands still, or not at all. */
export type Lifetime = 'final' | { untilMs: number } | 'latest' | 'never';

/**
 * What is known of the mirror's answers behind a result.
 * - `incomplete`: something is missing, and a default may stand in for it.
 * - `unchecked`: a mirror that lacks the block would have given answers of the same form.
 * - `checked`: they show that the mirror has the block, and agree with each other.
 */
export type Evidence = 'incomplete' | 'unchecked' | 'checked';

const untilMsOf = (lifetime: Lifetime): number =>
  lifetime === 'final' ? Infinity : typeof lifetime === 'object' ? lifetime.untilMs : 0;

/** The lifetime of an answer that is made from several. */
export function shortest(lifetimes: Lifetime[]): Lifetime {
  return lifetimes.reduce((a, b) => (b === 'never' || untilMsOf(b) < untilMsOf(a) ? b : a), 'final');
}

/**
 * The one rule for what may be kept. Hedera's blocks are final at once, but what a mirror says of a new one is not. So
 * only what was read whole, after its block had settled, is kept for good. Before that, what could be checked is kept
 * until the block settles, and then read again.
 */
export class Finality {
  constructor(
    private readonly clock: Clock,
    private readonly head: { readonly lagMs: number },
  ) {}

  isSettled(block: MirrorBlock): boolean {
    return this.clock.now() >= this.#settlesAtMs(block);
  }

  /** For what was just read about this block, or about the state at its end. */
  lifetime(block: MirrorBlock, evidence: Evidence): Lifetime {
    if (evidence === 'incomplete') return 'never';
    if (this.isSettled(block)) return 'final';
    return evidence === 'checked' ? { untilMs: this.#settlesAtMs(block) } : 'never';
  }

  /** A mirror that is far behind has only just taken in a block that is old by the clock. */
  #settlesAtMs({ timestamp }: MirrorBlock): number {
    return msOf(timestamp.to) + this.head.lagMs + SETTLED_AFTER_MS;
  }
}

interface Bounds<Key, Value> {
  maxSize: number;
  maxEntrySize?: number;
  /** Default 1. */
  sizeOf?: (value: Value, key: Key) => number;
  dispose?: (value: Value) => void;
}

/** Holds what was used last, and nothing past its lifetime. It takes no value that is good only for `latest`. */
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

  delete(key: Key): void {
    this.#entries.delete(key);
  }

  /** Tells whether the lifetime allows it to be kept. */
  set(key: Key, value: Value, lifetime: Lifetime): boolean {
    const untilMs = untilMsOf(lifetime);
    if (untilMs > 0) this.#entries.set(key, { value, untilMs });
    return untilMs > 0;
  }
}
