import { ShareFullError } from '../rpc/share-full-error.js';
import { currentCall, hasBacklog, type CallScope } from '../scheduling/call-scope.js';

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
    const call = currentCall();
    const running = this.#running.get(key);
    if (!running) return this.#start(key, work, call);

    const { owner, result } = running;
    if (!owner || owner === call) return result;
    // Repeat the work instead of waiting behind another caller's backlog. Later callers then share the repeat.
    if (owner.share !== call?.share && hasBacklog(owner.share)) return this.#start(key, work, call);
    // A mirror's queue may refuse the call that started the work. That refusal does not apply to the calls that joined.
    return result.catch((error: unknown) => {
      if (error instanceof ShareFullError) return this.share(key, work);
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
