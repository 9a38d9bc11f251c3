import { InFlight } from '../cache/in-flight.js';
import { FinalCache, type Lifetime } from '../chain/finality.js';
import type { JsonText } from '../rpc/json-text.js';
import type { Clock } from '../telemetry/runtime.js';

const LATEST_REUSE_MS = 200;
const MAX_BYTES = { final: 24 * 2 ** 20, latest: 8 * 2 ** 20, entry: 6 * 2 ** 20 };
const ENTRY_OVERHEAD_BYTES = 200;

const bytesOf = (answer: JsonText, key: string): number => key.length + answer.text.length + ENTRY_OVERHEAD_BYTES;

/**
 * A short-lived cache of responses about the `latest` block. It is separate from the main cache so that a stream of
 * distinct calls cannot evict cached receipts and blocks. New entries go into `#newer`. When that map is full or old,
 * it replaces `#older`.
 */
class LatestAnswers {
  #newer = new Map<string, { answer: JsonText; untilMs: number }>();
  #older?: ReadonlyMap<string, { answer: JsonText; untilMs: number }>;
  #newerBytes = 0;
  #newerUntilMs = -Infinity;

  get size(): number {
    return this.#newer.size + (this.#older?.size ?? 0);
  }

  get(key: string, nowMs: number): JsonText | undefined {
    const entry = this.#newer.get(key) ?? this.#older?.get(key);
    return entry && entry.untilMs > nowMs ? entry.answer : undefined;
  }

  set(key: string, answer: JsonText, nowMs: number): void {
    const bytes = bytesOf(answer, key);
    if (bytes > MAX_BYTES.entry) return;
    const untilMs = nowMs + LATEST_REUSE_MS;
    // Evict by dropping the whole older generation, which avoids any per-entry bookkeeping.
    if (nowMs >= this.#newerUntilMs || this.#newerBytes + bytes > MAX_BYTES.latest) {
      this.#older = this.#newer;
      this.#newer = new Map();
      this.#newerBytes = 0;
      this.#newerUntilMs = untilMs;
    }
    this.#newer.set(key, { answer, untilMs });
    this.#newerBytes += bytes;
  }
}

/** The cached `latest` responses and the requests in flight. Both are discarded whenever a new block may exist. */
interface Epoch {
  number: number;
  answers: LatestAnswers;
  /**
   * Lets identical requests share one response. A request must not join one that started before the newest block,
   * because it could get older data.
   */
  inFlight: InFlight<JsonText>;
}

/** Caches serialised responses by request, and deduplicates identical requests that are in flight. */
export class AnswerCache {
  readonly #final: FinalCache<string, JsonText>;
  #epoch?: Epoch;

  /** `head.epoch` is a counter that increases whenever cached `latest` responses may be stale. */
  constructor(
    private readonly head: { readonly epoch: number },
    private readonly clock: Clock,
  ) {
    this.#final = new FinalCache(clock, { maxSize: MAX_BYTES.final, maxEntrySize: MAX_BYTES.entry, sizeOf: bytesOf });
  }

  get size(): number {
    return this.#final.size + this.#current().answers.size;
  }

  find(key: string): JsonText | undefined {
    return this.#final.get(key) ?? this.#current().answers.get(key, this.clock.now());
  }

  /**
   * Runs `work`, or joins an identical request in flight, and caches the response for the lifetime that `work` returns.
   * With `owner`, only a request of the same owner is joined.
   */
  compute(
    key: string,
    work: () => Promise<{ answer: JsonText; lifetime: Lifetime }>,
    owner?: string,
  ): Promise<JsonText> {
    const { answers, inFlight } = this.#current();
    return inFlight.share(owner === undefined ? key : `${owner} ${key}`, async () => {
      const { answer, lifetime } = await work();
      this.#final.set(key, answer, lifetime);
      // If a new block arrived while `work` ran, this response may be stale. Storing it is harmless, because `answers`
      // is then the previous block's cache, which is never read again.
      if (lifetime === 'latest') answers.set(key, answer, this.clock.now());
      return answer;
    });
  }

  #current(): Epoch {
    const { epoch: number } = this.head;
    if (this.#epoch?.number !== number)
      this.#epoch = { number, answers: new LatestAnswers(), inFlight: new InFlight() };
    return this.#epoch;
  }
}
