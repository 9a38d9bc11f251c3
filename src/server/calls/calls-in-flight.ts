import type { Caller } from '../../rpc/caller.js';
import { UnavailableError, type RpcError } from '../../rpc/errors.js';
import { holderOf } from '../../rpc/holder.js';
import { Tally } from '../tally.js';
import { CallerBusyError } from './call-counts.js';

const MAX_CALLS = 4000;
const MAX_CALLS_PER_ADDRESS = 1000;

const addressOf = ({ countedAs, ip }: Caller): string => countedAs ?? ip;

/**
 * Limits the number of calls in flight, in total and per caller. Under overload, new calls are rejected instead of
 * accumulating until the process runs out of memory.
 */
export class CallsInFlight {
  readonly #byAddress = new Tally();
  /** Counts an API key, or an IPv6 /48, as one caller however many addresses it uses. */
  readonly #byHolder = new Tally();

  refusal(caller: Caller): RpcError | undefined {
    const { total } = this.#byAddress;
    if (total >= MAX_CALLS) return new UnavailableError('relay', `more than ${MAX_CALLS} calls are in flight`);
    if (this.#byAddress.of(addressOf(caller)) >= MAX_CALLS_PER_ADDRESS)
      return new CallerBusyError('relay', `more than ${MAX_CALLS_PER_ADDRESS} calls from one address are in flight`);
    // A caller may have half of what the others leave free, so nobody is over that share until half is in use.
    if (total < MAX_CALLS / 2) return undefined;
    const holder = holderOf(caller);
    const share = this.#byHolder.shareOf(holder, MAX_CALLS);
    if (this.#byHolder.of(holder) < share) return undefined;
    return new CallerBusyError('relay', `more than ${share} calls from one caller are in flight`);
  }

  /** Counts a call until `answer` settles. */
  track(caller: Caller, answer: Promise<unknown>): void {
    const holder = holderOf(caller);
    const change = (step: number): void => {
      this.#byAddress.add(addressOf(caller), step);
      this.#byHolder.add(holder, step);
    };
    change(1);
    const done = (): void => change(-1);
    answer.then(done, done);
  }
}
