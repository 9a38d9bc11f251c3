import { UnavailableError } from '../../rpc/errors.js';

/** Runs asynchronous jobs one at a time, in FIFO order. */
export class SerialQueue {
  #last: Promise<unknown> = Promise.resolve();
  #closed = false;

  run<T>(job: () => T | Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(new UnavailableError('relay', 'it is stopping'));
    const done = this.#last.then(job);
    this.#last = done.catch(() => undefined);
    return done;
  }

  /** Rejects new jobs from now on, and resolves when the queued jobs have finished. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#last;
  }
}
