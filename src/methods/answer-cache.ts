import { LRUCache } from 'lru-cache';
import { InFlight } from '../cache/in-flight.js';
import type { JsonText } from '../rpc/json-text.js';
import type { Clock } from '../telemetry/runtime.js';
import type { Lifetime } from './method.js';

const LATEST_REUSE_MS = 200;
const MAX_BYTES = 24 * 2 ** 20;
const ENTRY_OVERHEAD_BYTES = 200;

interface Entry {
  answer: JsonText;
  /** Absent when the answer is final. */
  latest?: { epoch: number; untilMs: number };
}

/** Serialised answers by request. */
export class AnswerCache {
  readonly #entries = new LRUCache<string, Entry>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_BYTES / 4,
    sizeCalculation: ({ answer }, key) => key.length + answer.text.length + ENTRY_OVERHEAD_BYTES,
  });
  readonly #inFlight = new InFlight<JsonText>();

  /** `head.epoch` changes whenever answers about `latest` may have. */
  constructor(
    private readonly head: { readonly epoch: number },
    private readonly clock: Clock,
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  find(key: string): JsonText | undefined {
    const { answer, latest } = this.#entries.get(key) ?? {};
    return !latest || (latest.epoch === this.head.epoch && latest.untilMs > this.clock.now()) ? answer : undefined;
  }

  compute(key: string, work: () => Promise<{ answer: JsonText; lifetime: Lifetime }>): Promise<JsonText> {
    // Work that began before a newer block was shown may describe an older one, so later calls do not join it.
    const { epoch } = this.head;
    return this.#inFlight.share(`${epoch} ${key}`, async () => {
      const { answer, lifetime } = await work();
      if (lifetime === 'final') this.#entries.set(key, { answer });
      if (lifetime === 'latest' && epoch === this.head.epoch) {
        this.#entries.set(key, { answer, latest: { epoch, untilMs: this.clock.now() + LATEST_REUSE_MS } });
      }
      return answer;
    });
  }
}
