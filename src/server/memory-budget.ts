import { UnavailableError } from '../rpc/errors.js';
import { CallerBusyError } from './calls/call-counts.js';
import { Tally } from './tally.js';

const MAX_BYTES = 96 * 2 ** 20;
/** States the budget's limit, for the messages of refusals. */
export const MEMORY_LIMIT = `the limit is ${MAX_BYTES / 2 ** 20} MiB, and half of that for one caller`;
/**
 * The first bytes of each request, up to this amount, do not count against the memory budget. Ordinary calls and
 * transactions are smaller than this, so a flood of large requests cannot cause them to be rejected.
 */
export const UNCOUNTED_BYTES = 8192;

/**
 * Limits the memory that in-flight requests use, from the first byte of a request body until the last byte of the
 * response is sent. Limiting only the number of calls would not bound the size of bodies or responses.
 */
export class MemoryBudget {
  readonly #held = new Tally();

  /** Starts an empty reservation. `holder` names the caller, and comes from `holderOf`. */
  claim(holder: string): Claim {
    return new Claim(this.#held, holder);
  }
}

/** One request's reservation in a MemoryBudget. */
export class Claim {
  #bytes = -UNCOUNTED_BYTES;
  #released = false;

  constructor(
    private readonly held: Tally,
    private readonly holder: string,
  ) {}

  /** Whether the request has grown past UNCOUNTED_BYTES, and so holds part of the budget that must be released. */
  get counted(): boolean {
    return this.#bytes > 0;
  }

  /** Reserves `bytes` more, or returns an error if the budget has no room. A negative amount releases bytes. */
  take(bytes: number): UnavailableError | undefined {
    if (this.#released) return undefined;
    const countedBytes = Math.max(0, this.#bytes);
    const addedBytes = Math.max(0, this.#bytes + bytes) - countedBytes;
    const { held, holder } = this;
    // Reject the request if its holder's total would exceed the memory that is still free. This caps one caller at half
    // of the budget, which leaves room for other callers. As an exception, allow the request if no other request is
    // using the budget, so that any body within INPUT_SIZE_LIMIT can be served.
    if (addedBytes > 0 && held.total > countedBytes && held.of(holder) + addedBytes > MAX_BYTES - held.total) {
      // A caller who is refused because of its own other requests does not count as a failure of the relay in alerts.
      const Refusal = held.of(holder) > countedBytes ? CallerBusyError : UnavailableError;
      return new Refusal('relay', `too many large requests or unread answers are in flight: ${MEMORY_LIMIT}`);
    }
    this.#bytes += bytes;
    if (addedBytes !== 0) held.add(holder, addedBytes);
    return undefined;
  }

  release(): void {
    if (this.counted) this.take(-this.#bytes);
    this.#released = true;
  }
}
