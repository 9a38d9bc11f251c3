import type { Method } from '../../methods/method.js';
import type { Caller } from '../../rpc/caller.js';
import { holderOf } from '../../rpc/holder.js';
import { insideCall, type Share } from '../../scheduling/call-scope.js';
import type { Call } from './call.js';

/** Runs each method in a `CallScope`, from which the mirror client learns whose request it is sending. */
export class CallScopes {
  /** The share of each caller that has calls in flight. */
  readonly #callers = new Map<string, { share: Share; calls: number }>();

  constructor(private readonly weightOf: (caller: Caller) => number) {}

  run<T>(call: Call, method: Method, work: () => T): T {
    const { caller, requestId, traceparent, trace, abandoned, timings } = call;
    // A method without parameters, such as eth_blockNumber, reads cached data that all callers share. Its few mirror
    // requests count as the relay's own, so the call needs a scope only to be traced.
    if (Object.keys(method.params).length === 0 && !trace && traceparent === undefined) return work();

    const holder = holderOf(caller);
    const entry = this.#callers.get(holder) ?? {
      share: { weight: this.weightOf(caller), queuedRequests: 0 },
      calls: 0,
    };
    this.#callers.set(holder, entry);
    entry.calls++;
    const scope = {
      requestId,
      traceparent,
      trace,
      abandoned,
      share: entry.share,
      rankMs: performance.now(),
      mirror: timings,
    };
    return insideCall(scope, work, () => {
      if (--entry.calls === 0) this.#callers.delete(holder);
    });
  }
}
