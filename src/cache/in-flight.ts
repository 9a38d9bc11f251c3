import { ShareFullError } from '../rpc/share-full-error.js';
import { currentCall, isFarBehind, type CallScope } from '../scheduling/call-scope.js';

interface Running<Value> {
  result: Promise<Value>;
  /** The JSON-RPC call that started the work. The work's mirror requests wait in the queue of that call's caller. */
  owner?: CallScope;
}

/**
 * Deduplicates concurrent work: callers that pass the same key while the work is running share one promise. The result
 * is not cached after the promise settles.
 */
export class InFlight<Value, Key = string> {
  readonly #running = new Map<Key, Running<Value>>();

  share(key: Key, work: () => Promise<Value>): Promise<Value> {
    // If the call that started the work is refused, try to share again. After a second refusal, run the work alone.
    // Many calls that are all being refused would otherwise take quadratic time to find that out.
    return this.#join(key, work, () => this.#join(key, work, work));
  }

  #join(key: Key, work: () => Promise<Value>, afterRefusal: () => Promise<Value>): Promise<Value> {
    const call = currentCall();
    const running = this.#running.get(key);
    // Repeat the work instead of waiting behind another caller's backlog. Later callers then share the repeat.
    if (!running || isFarBehind(running.owner, call)) return this.#start(key, work, call);
    if (!running.owner || running.owner === call) return running.result;

    // A mirror's queue may refuse the call that started the work. That refusal does not apply to the calls that joined.
    return running.result.catch((error: unknown) => {
      if (error instanceof ShareFullError) return afterRefusal();
      throw error;
    });
  }

  #start(key: Key, work: () => Promise<Value>, owner?: CallScope): Promise<Value> {
    const result: Promise<Value> = work().finally(() => {
      if (this.#running.get(key)?.result === result) this.#running.delete(key);
    });
    this.#running.set(key, { result, owner });
    return result;
  }
}
