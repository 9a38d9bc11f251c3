import type { MethodTable } from '../../methods/method-table.js';
import { methodNotFound, RpcError, UnavailableError } from '../../rpc/errors.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import { CallerBusyError } from './call-counts.js';
import { isSend, type CallHandler } from './call.js';

const MAX_CALLS = 4000;
const MAX_CALLS_PER_CALLER = 1000;

/**
 * Limits the number of asynchronous calls in flight, in total and per caller. Under overload, new calls are rejected
 * instead of accumulating until the process runs out of memory.
 */
class ConcurrencyLimiter {
  #total = 0;
  readonly #byCaller = new Map<string, number>();

  refusal(caller: string): RpcError | undefined {
    if (this.#total >= MAX_CALLS) return new UnavailableError('relay', `more than ${MAX_CALLS} calls are in flight`);
    if ((this.#byCaller.get(caller) ?? 0) < MAX_CALLS_PER_CALLER) return undefined;
    return new CallerBusyError('relay', `more than ${MAX_CALLS_PER_CALLER} calls from one address are in flight`);
  }

  track(caller: string, work: Promise<unknown>): void {
    const change = (step: number): void => {
      const count = (this.#byCaller.get(caller) ?? 0) + step;
      this.#total += step;
      if (count === 0) this.#byCaller.delete(caller);
      else this.#byCaller.set(caller, count);
    };
    change(1);
    const done = (): void => change(-1);
    work.then(done, done);
  }
}

function asOutcome(error: unknown): RpcError {
  if (error instanceof RpcError) return error;
  throw error;
}

/** Creates the last handler in the middleware chain, which runs the method with a timeout and a concurrency limit. */
export function runMethod(table: MethodTable, timeoutMs: number): CallHandler {
  // Transactions have a separate concurrency limit, so that a flood of reads cannot block them.
  const limiters = { reads: new ConcurrencyLimiter(), sends: new ConcurrencyLimiter() };
  const timeoutError = (): RpcError => new UnavailableError('relay', `no answer within ${timeoutMs} ms`);

  return (call) => {
    const { method, request, caller } = call;
    if (!method) return methodNotFound(request.method);
    const limiter = isSend(method.name) ? limiters.sends : limiters.reads;
    const countedAs = caller.countedAs ?? caller.ip;
    const refusal = limiter.refusal(countedAs);
    if (refusal) return refusal;
    try {
      const answer = table.run(method, request.params, call);
      if (!(answer instanceof Promise)) return answer;
      limiter.track(countedAs, answer);
      return withDeadline(answer, timeoutMs, timeoutError).catch(asOutcome);
    } catch (error) {
      return asOutcome(error);
    }
  };
}
