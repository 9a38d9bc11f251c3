/** The result of one attempt. If the attempt was blocked, `line` names the wait queue in which to retry it. */
interface Outcome {
  line?: string;
}

interface Waiter {
  ticket: number;
  deadline: number;
  /**
   * Retries the request. Returns the name of the queue to wait in next, or undefined once the request has its result.
   */
  attempt(last: boolean): Promise<string | undefined>;
  reject: (error: unknown) => void;
}

interface WaitQueue {
  /** Sorted by deadline, then by arrival. Waiters with the same timeout are therefore served in order of arrival. */
  waiters: Waiter[];
  wake?: () => void;
}

/**
 * How often the first request in a queue retries. Polling is needed because other replicas release reserved budget
 * without notifying this one.
 */
const POLL_MS = 100;
const MAX_BATCH_SIZE = 128;
const MAX_WAITERS = 10_000;

/**
 * Queues requests that are waiting for budget to become free, with one first-come, first-served queue for each limit.
 * Only the head of a queue retries against the ledger, so a thousand waiters cause the same load as one. A new request
 * that needs a limit with a queue joins that queue without trying the ledger first.
 */
export class WaitingRoom {
  readonly #waitQueues = new Map<string, WaitQueue>();
  #size = 0;
  #tickets = 0;
  #closed = false;

  get size(): number {
    return this.#size;
  }

  /**
   * Runs `attempt` until it is no longer blocked or `waitMs` has passed, and returns its last outcome. `queueNames`
   * names the queues of all the limits that the request needs.
   */
  async pass<T extends Outcome>(queueNames: string[], attempt: () => Promise<T>, waitMs: number): Promise<T> {
    if (this.#closed || this.#size >= MAX_WAITERS) return attempt();
    const ticket = this.#tickets++;
    const deadline = performance.now() + waitMs;
    let queueName = queueNames.find((name) => this.#waitQueues.has(name));
    if (queueName === undefined) {
      const outcome = await attempt();
      if (outcome.line === undefined) return outcome;
      queueName = outcome.line;
    }
    this.#size++;
    return new Promise<T>((resolve, reject) => {
      const again = async (last: boolean): Promise<string | undefined> => {
        const outcome = await attempt();
        if (outcome.line !== undefined && !last) return outcome.line;
        resolve(outcome);
        return undefined;
      };
      this.#join(queueName, { ticket, deadline, attempt: again, reject });
    }).finally(() => this.#size--);
  }

  hasWaiters(queueNames: string[]): boolean {
    return queueNames.some((name) => this.#waitQueues.has(name));
  }

  /** Makes every queue retry now instead of at its next poll. Call it when budget may have become free. */
  wake(): void {
    for (const waitQueue of this.#waitQueues.values()) waitQueue.wake?.();
  }

  /** Ends all waiting. Each waiter gets one last attempt. */
  close(): void {
    this.#closed = true;
    this.wake();
  }

  #join(name: string, waiter: Waiter): void {
    const waitQueue = this.#waitQueues.get(name);
    if (!waitQueue) {
      void this.#serve(name, { waiters: [waiter] });
      return;
    }
    const isAhead = ({ deadline, ticket }: Waiter): boolean =>
      (deadline - waiter.deadline || ticket - waiter.ticket) < 0;
    waitQueue.waiters.splice(waitQueue.waiters.findLastIndex(isAhead) + 1, 0, waiter);
  }

  async #serve(name: string, waitQueue: WaitQueue): Promise<void> {
    this.#waitQueues.set(name, waitQueue);
    // Double the batch size after each round in which no request had to stay, so that the queue drains in few round
    // trips. Otherwise set the size to 0, which means: pause, then retry only the first request.
    for (let batchSize = 0; waitQueue.waiters.length > 0;) {
      if (batchSize === 0 && !this.#isOverdue(waitQueue.waiters[0])) await this.#pause(waitQueue);
      const overdue = waitQueue.waiters.slice(0, MAX_BATCH_SIZE).filter((waiter) => this.#isOverdue(waiter)).length;
      const stayed = await Promise.all(
        waitQueue.waiters.splice(0, Math.max(1, batchSize, overdue)).map(async (waiter) => {
          const next = await waiter.attempt(this.#isOverdue(waiter)).catch(waiter.reject);
          if (typeof next === 'string') this.#join(next, waiter);
          return next === name;
        }),
      );
      batchSize = stayed.includes(true) ? 0 : Math.min(MAX_BATCH_SIZE, Math.max(1, batchSize * 2));
    }
    this.#waitQueues.delete(name);
  }

  #isOverdue(waiter: Waiter | undefined): boolean {
    return this.#closed || (waiter !== undefined && waiter.deadline <= performance.now());
  }

  #pause(waitQueue: WaitQueue): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      waitQueue.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
