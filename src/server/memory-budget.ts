import { UnavailableError } from '../rpc/errors.js';
import { Tally } from './tally.js';

const MAX_BYTES = 96 * 2 ** 20;
/** Ordinary calls and sends stay below this, so no flood of large ones can keep them out. */
export const UNCOUNTED_BYTES = 8192;

/** What requests hold, from the first byte of a body to the last of its answer. A count of calls bounds neither. */
export class MemoryBudget {
  readonly #held = new Tally();

  claim(client: string): Claim {
    return new Claim(this.#held, client);
  }
}

/** One request's part of the budget. */
export class Claim {
  #bytes = -UNCOUNTED_BYTES;
  #released = false;

  constructor(
    private readonly held: Tally,
    private readonly client: string,
  ) {}

  /** Whether there is anything to release. */
  get counted(): boolean {
    return this.#bytes > 0;
  }

  /** Adds to the claim, or refuses. A negative amount gives back. */
  take(bytes: number): UnavailableError | undefined {
    if (this.#released) return undefined;
    const own = Math.max(0, this.#bytes);
    const more = Math.max(0, this.#bytes + bytes) - own;
    const { held, client } = this;
    // No client gets more than is still free, so one gets half at most, and the next finds room. A request that is
    // alone always fits, whatever INPUT_SIZE_LIMIT allows.
    if (more > 0 && held.total > own && held.of(client) + more > MAX_BYTES - held.total) {
      return new UnavailableError('relay', 'too many large requests or unread answers are in flight');
    }
    this.#bytes += bytes;
    if (more !== 0) held.add(client, more);
    return undefined;
  }

  release(): void {
    if (this.counted) this.take(-this.#bytes);
    this.#released = true;
  }
}
