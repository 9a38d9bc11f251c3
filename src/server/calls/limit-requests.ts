import type { Traffic } from '../../traffic/create-traffic.js';
import type { Call, CallHandler, CallMiddleware, Outcome } from './call.js';

/**
 * All unknown methods are counted under this one name, so that clients cannot create unlimited rate limit counters or
 * metric labels by inventing method names.
 */
const UNKNOWN_METHOD = { name: 'unknown', tier: 'default' } as const;

/**
 * Creates middleware that applies the rate limits to each call, including each call in a batch. Expensive methods, such
 * as log searches, are marked `metered`. After such a method has run, its mirror node requests also count against the
 * quota of the caller's API key.
 */
export function limitRequests(traffic: Traffic): CallMiddleware {
  async function runMetered(call: Call, next: CallHandler): Promise<Outcome> {
    try {
      return await next(call);
    } finally {
      traffic.charge(call.caller, call.meter.mirrorCalls);
    }
  }
  const run = (call: Call, next: CallHandler): Outcome | Promise<Outcome> =>
    call.method?.metered && call.caller.keyId !== undefined ? runMetered(call, next) : next(call);

  return (call, next) => {
    const admission = traffic.admit(call.caller, call.method ?? UNKNOWN_METHOD);
    if (admission instanceof Promise) return admission.then((refusal) => refusal ?? run(call, next));
    return admission ?? run(call, next);
  };
}
