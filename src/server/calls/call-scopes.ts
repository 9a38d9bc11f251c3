import type { Method } from '../../methods/method.js';
import type { Caller } from '../../rpc/caller.js';
import { holderOf } from '../../rpc/holder.js';
import { insideCall, relayShare, type Share } from '../../scheduling/call-scope.js';
import type { Call } from './call.js';

/** Runs each method in a `CallScope`, from which the mirror client learns whose request it is sending. */
export class CallScopes {
  /** The share of each caller that has calls in flight. */
  readonly #shares = new Map<string, Share>();
  readonly #common = relayShare();

  constructor(private readonly weightOf: (caller: Caller) => number) {}

  run<T>(call: Call, method: Method, work: () => T): T {
    // A method without parameters, such as eth_blockNumber, reads cached data that all callers share. Its few mirror
    // requests do not count against the caller, so the call needs a scope only to be traced.
    if (Object.keys(method.params).length === 0) {
      const isTraced = call.trace !== undefined || call.traceparent !== undefined;
      return isTraced ? runInScope(call, this.#common, work) : work();
    }

    const holder = holderOf(call.caller);
    const share = this.#shares.get(holder) ?? { weight: this.weightOf(call.caller), calls: 0, queuedRequests: 0 };
    this.#shares.set(holder, share);
    share.calls++;
    return runInScope(call, share, work, () => {
      if (--share.calls === 0) this.#shares.delete(holder);
    });
  }
}

function runInScope<T>(call: Call, share: Share, work: () => T, onEnd?: () => void): T {
  const { requestId, traceparent, trace, abandoned, admission = {}, timings: mirror } = call;
  const scope = { requestId, traceparent, trace, abandoned, admission, share, rankMs: performance.now(), mirror };
  return insideCall(scope, work, onEnd);
}
