import type { Traffic } from '../../traffic/create-traffic.js';
import type { Call, CallHandler, CallMiddleware, Outcome } from './call.js';

/** Every name that is not served counts as this one, so that callers cannot make up counters or metric labels. */
const UNKNOWN_METHOD = { name: 'unknown', tier: 'default' } as const;

/** Counts each call, alone or in a batch, and charges an API key afterwards for the mirror calls of a costly one. */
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
