import { UnavailableError } from '../../rpc/errors.js';

/** Runs jobs one at a time, in the order in which they came. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  #closed = false;

  take<T>(job: () => T | Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(new UnavailableError('relay', 'it is stopping'));
    const done = this.#last.then(job);
    this.#last = done.catch(() => undefined);
    return done;
  }

  /** Resolves once the jobs that it has taken have ended. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#last;
  }
}
