import type { Traffic } from '../../traffic/create-traffic.js';
import type { CallCounter } from '../../usage/call-counter.js';
import type { Call, CallHandler, CallMiddleware, Outcome } from './call.js';

/**
 * All unknown methods are counted under this one name, so that clients cannot create unlimited rate limit counters or
 * metric labels by inventing method names.
 */
const UNKNOWN_METHOD = { name: 'unknown', tier: 'default' } as const;

/**
 * Creates middleware that applies the rate limits to each call, including each call in a batch. Expensive methods, such
 * as log searches, are marked `metered`. After such a method has run, its mirror node requests also count against the
 * quota of the caller's API key. Each call that passes the limits is counted in the daily usage.
 */
export function limitRequests(traffic: Traffic, usage: Pick<CallCounter, 'countCall' | 'countUnits'>): CallMiddleware {
  async function runMetered(call: Call, next: CallHandler): Promise<Outcome> {
    try {
      return await next(call);
    } finally {
      traffic.charge(call.caller, call.meter.mirrorCalls);
      usage.countUnits(call.caller, call.meter.mirrorCalls);
    }
  }
  function run(call: Call, next: CallHandler): Outcome | Promise<Outcome> {
    usage.countCall(call.caller, call.method?.weight ?? 1);
    return call.method?.metered && call.caller.keyId !== undefined ? runMetered(call, next) : next(call);
  }

  return (call, next) => {
    const admission = traffic.admit(call.caller, call.method ?? UNKNOWN_METHOD);
    if (admission instanceof Promise) return admission.then((refusal) => refusal ?? run(call, next));
    return admission ?? run(call, next);
  };
}
