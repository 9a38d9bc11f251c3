/** What a try came to. With a `line`, trying again may help once those in that line have been served. */
interface Outcome {
  line?: string;
}

interface Waiter {
  ticket: number;
  deadline: number;
  /** Gives the line to wait in, or nothing once the waiter has its answer. */
  attempt(last: boolean): Promise<string | undefined>;
  reject: (error: unknown) => void;
}

interface Line {
  /** By deadline, which among equal waits is the order of arrival. */
  waiters: Waiter[];
  wake?: () => void;
}

/** Holds that other replicas settle are noticed only by asking. */
const POLL_MS = 100;
const MAX_AT_ONCE = 128;
const MAX_WAITERS = 10_000;

/**
 * Lets requests wait for room, first come first served. Only the head of a line asks the ledger again, so a thousand
 * waiters cost what one does, and a newcomer joins a line that it would have to pass without asking at all.
 */
export class WaitingRoom {
  readonly #lines = new Map<string, Line>();
  #size = 0;
  #tickets = 0;
  #closed = false;

  get size(): number {
    return this.#size;
  }

  /** Gives the first outcome without a line, or the last one when time is up. */
  async pass<T extends Outcome>(lines: string[], attempt: () => Promise<T>, waitMs: number): Promise<T> {
    if (this.#closed || this.#size >= MAX_WAITERS) return attempt();
    const ticket = this.#tickets++;
    const deadline = performance.now() + waitMs;
    let line = lines.find((name) => this.#lines.has(name));
    if (line === undefined) {
      const outcome = await attempt();
      if (outcome.line === undefined) return outcome;
      line = outcome.line;
    }
    this.#size++;
    return new Promise<T>((resolve, reject) => {
      const again = async (last: boolean): Promise<string | undefined> => {
        const outcome = await attempt();
        if (outcome.line !== undefined && !last) return outcome.line;
        resolve(outcome);
        return undefined;
      };
      this.#join(line, { ticket, deadline, attempt: again, reject });
    }).finally(() => this.#size--);
  }

  hasWaiters(lines: string[]): boolean {
    return lines.some((name) => this.#lines.has(name));
  }

  /** There may be room now. */
  wake(): void {
    for (const line of this.#lines.values()) line.wake?.();
  }

  /** Gives everyone a last try. */
  close(): void {
    this.#closed = true;
    this.wake();
  }

  #join(name: string, waiter: Waiter): void {
    const line = this.#lines.get(name);
    if (!line) {
      void this.#serve(name, { waiters: [waiter] });
      return;
    }
    const isAhead = ({ deadline, ticket }: Waiter): boolean =>
      (deadline - waiter.deadline || ticket - waiter.ticket) < 0;
    line.waiters.splice(line.waiters.findLastIndex(isAhead) + 1, 0, waiter);
  }

  async #serve(name: string, line: Line): Promise<void> {
    this.#lines.set(name, line);
    // Twice as many try after each round in which all got through, so that a line empties in few round trips.
    for (let atOnce = 0; line.waiters.length > 0;) {
      if (atOnce === 0 && !this.#isOverdue(line.waiters[0])) await this.#pause(line);
      const overdue = line.waiters.slice(0, MAX_AT_ONCE).filter((waiter) => this.#isOverdue(waiter)).length;
      const stayed = await Promise.all(
        line.waiters.splice(0, Math.max(1, atOnce, overdue)).map(async (waiter) => {
          const next = await waiter.attempt(this.#isOverdue(waiter)).catch(waiter.reject);
          if (typeof next === 'string') this.#join(next, waiter);
          return next === name;
        }),
      );
      atOnce = stayed.includes(true) ? 0 : Math.min(MAX_AT_ONCE, Math.max(1, atOnce * 2));
    }
    this.#lines.delete(name);
  }

  #isOverdue(waiter: Waiter | undefined): boolean {
    return this.#closed || (waiter !== undefined && waiter.deadline <= performance.now());
  }

  #pause(line: Line): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      line.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
