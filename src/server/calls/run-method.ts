import type { MethodTable } from '../../methods/method-table.js';
import { methodNotFound, RpcError, UnavailableError } from '../../rpc/errors.js';
import { withDeadline } from '../../rpc/with-deadline.js';
import type { CallHandler } from './call.js';

const MAX_CALLS = 4000;
const MAX_CALLS_OF_ONE_CALLER = 1000;

/** Counts calls that wait for something, so that overload ends in refusals rather than in a full heap. */
class Lane {
  #total = 0;
  readonly #byCaller = new Map<string, number>();

  refusal(caller: string): RpcError | undefined {
    if (this.#total >= MAX_CALLS) return new UnavailableError('relay', `more than ${MAX_CALLS} calls are in flight`);
    if ((this.#byCaller.get(caller) ?? 0) < MAX_CALLS_OF_ONE_CALLER) return undefined;
    return new UnavailableError('relay', `more than ${MAX_CALLS_OF_ONE_CALLER} calls from one address are in flight`);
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

/** The end of the line: runs the method, within the bounds on time and on calls in flight. */
export function runMethod(table: MethodTable, timeoutMs: number): CallHandler {
  // Sends have room of their own, which no flood of reads can take.
  const lanes = { reads: new Lane(), sends: new Lane() };
  const late = (): RpcError => new UnavailableError('relay', `no answer within ${timeoutMs} ms`);

  return (call) => {
    const { method, request, caller } = call;
    if (!method) return methodNotFound(request.method);
    const lane = method.name.startsWith('eth_sendRawTransaction') ? lanes.sends : lanes.reads;
    const countedAs = caller.countedAs ?? caller.ip;
    const refusal = lane.refusal(countedAs);
    if (refusal) return refusal;
    try {
      const answer = table.run(method, request.params, call);
      if (!(answer instanceof Promise)) return answer;
      lane.track(countedAs, answer);
      return withDeadline(answer, timeoutMs, late).catch(asOutcome);
    } catch (error) {
      return asOutcome(error);
    }
  };
}
