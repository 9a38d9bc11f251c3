import type { Caller } from '../../rpc/caller.js';
import { RpcError } from '../../rpc/errors.js';

const INTERVAL_MS = 250;

interface Watched {
  caller: Caller;
  onRefused: (refusal: RpcError) => void;
}

/**
 * Periodically rechecks callers that keep a connection open, and reports any that have lost access. It polls instead of
 * listening for changes, because an API key can expire without any change to the stored data.
 */
export class CallerWatch {
  readonly #watched = new Set<Watched>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly recheck: (caller: Caller) => Caller | RpcError) {}

  add(watched: Watched): () => void {
    this.#watched.add(watched);
    this.#timer ??= setInterval(() => this.#check(), INTERVAL_MS);
    return () => void this.#watched.delete(watched);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #check(): void {
    for (const watched of this.#watched) {
      const refusal = this.recheck(watched.caller);
      if (!(refusal instanceof RpcError)) continue;
      this.#watched.delete(watched);
      watched.onRefused(refusal);
    }
    if (this.#watched.size === 0) this.close();
  }
}
