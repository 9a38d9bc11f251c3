import type { Logger } from 'pino';

interface Closable {
  close(): unknown;
}

/** Closes the relay's parts in the reverse of the order in which they were started. */
export class Shutdown {
  readonly #parts: Closable[] = [];
  #closing?: Promise<void>;

  constructor(private readonly logger: Logger) {}

  get hasBegun(): boolean {
    return this.#closing !== undefined;
  }

  /** Registers a part that has started, and returns it. */
  add<Part extends Closable>(part: Part): Part {
    this.#parts.unshift(part);
    return part;
  }

  /** Idempotent. If a part fails to close, the error is logged and the remaining parts are still closed. */
  run(): Promise<void> {
    return (this.#closing ??= this.#closeAll());
  }

  async #closeAll(): Promise<void> {
    for (const part of this.#parts) {
      try {
        await part.close();
      } catch (err) {
        this.logger.error({ err }, 'A part of the relay did not stop cleanly');
      }
    }
  }
}
