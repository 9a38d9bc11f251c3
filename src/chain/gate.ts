import { UnavailableError } from '../rpc/errors.js';

const MAX_WAITING = 500;

/** Lets only so many pieces of heavy work run at once, since each holds its whole answer in memory. */
export class Gate {
  readonly #waiting: (() => void)[] = [];
  #free: number;

  /** `what` names the work in the refusal. */
  constructor(
    width: number,
    private readonly what: string,
  ) {
    this.#free = width;
  }

  async pass<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else if (this.#waiting.length < MAX_WAITING) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    else throw new UnavailableError('relay', `more than ${MAX_WAITING} ${this.what} are waiting`);
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
