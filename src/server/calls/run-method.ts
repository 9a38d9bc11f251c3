import type { MethodTable } from '../../methods/method-table.js';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import { CallScopes } from './call-scopes.js';
import { isSend, type CallHandler } from './call.js';
import { CallsInFlight } from './calls-in-flight.js';

function asOutcome(error: unknown): RpcError {
  if (error instanceof RpcError) return error;
  throw error;
}

/** Creates the last handler in the middleware chain, which runs the method with a timeout and a concurrency limit. */
export function runMethod(table: MethodTable, traffic: Pick<Traffic, 'weightOf'>, timeoutMs: number): CallHandler {
  // Transactions have a separate concurrency limit, so that a flood of reads cannot block them.
  const inFlight = { reads: new CallsInFlight(), sends: new CallsInFlight() };
  const scopes = new CallScopes((caller) => traffic.weightOf(caller));
  const timeoutError = (): RpcError => new UnavailableError('relay', `no answer within ${timeoutMs} ms`);

  return (call) => {
    const { method, request, caller } = call;
    if (!method) return table.notFound(request.method);
    const cached = table.cached(method, request.params);
    if (cached) return cached;

    const calls = isSend(method.name) ? inFlight.sends : inFlight.reads;
    const refusal = calls.refusal(caller);
    if (refusal) return refusal;
    try {
      const answer = scopes.run(call, method, () => table.run(method, request.params, call));
      if (!(answer instanceof Promise)) return answer;
      calls.track(caller, answer);
      return withDeadline(answer, timeoutMs, timeoutError).catch(asOutcome);
    } catch (error) {
      return asOutcome(error);
    }
  };
}
