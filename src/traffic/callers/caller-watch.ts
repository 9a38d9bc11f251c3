import type { Caller } from '../../rpc/caller.js';
import { RpcError } from '../../rpc/errors.js';

const INTERVAL_MS = 250;

interface Watched {
  caller: Caller;
  onRefused: (refusal: RpcError) => void;
}

/** Checks callers that hold a connection open. On a timer, since a key also runs out without any change to hear of. */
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
