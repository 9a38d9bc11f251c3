/** The result of one attempt. If the attempt was blocked, `line` names the wait queue in which to retry it. */
interface Outcome {
  line?: string;
}

/** Who a waiting request belongs to, and whether it should keep waiting. */
export interface WaitTerms {
  /** Names the client that made the request. Requests with different names take turns. */
  caller: string;
  /** Once this returns true, the request leaves its queue as if it had timed out. */
  isAbandoned(): boolean;
}

interface Waiter extends WaitTerms {
  ticket: number;
  /** The round in which the request is served. Each caller has at most one request in a round of a queue. */
  round: number;
  deadline: number;
  /**
   * Retries the request. Returns the name of the queue to wait in next, or undefined once the request has its result.
   */
  attempt(last: boolean): Promise<string | undefined>;
  reject: (error: unknown) => void;
}

interface WaitQueue {
  /** Sorted by round, then by arrival. */
  waiters: Waiter[];
  /** The round that is being served. A caller that has nothing waiting joins this round. */
  round: number;
  /** The round of each caller's latest request that is still waiting. */
  lastRounds: Map<string, number>;
  wake?: () => void;
}

/**
 * How often the first request in a queue retries. Polling is needed because other replicas release reserved budget
 * without notifying this one.
 */
const POLL_MS = 100;
const MAX_BATCH_SIZE = 128;
const MAX_WAITERS = 10_000;

const ANONYMOUS: WaitTerms = { caller: '', isAbandoned: () => false };

/**
 * Queues requests that are waiting for budget to become free, with one queue for each limit. Callers take turns in a
 * queue, so one caller's backlog does not delay the others. Each caller's own requests are served in order of arrival.
 *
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
  async pass<T extends Outcome>(
    queueNames: string[],
    attempt: () => Promise<T>,
    waitMs: number,
    terms = ANONYMOUS,
  ): Promise<T> {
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
      this.#join(queueName, { ...terms, ticket, deadline, attempt: again, reject });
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

  #join(name: string, request: Omit<Waiter, 'round'>): void {
    const existing = this.#waitQueues.get(name);
    const waitQueue: WaitQueue = existing ?? { waiters: [], round: 0, lastRounds: new Map() };
    const round = Math.max(waitQueue.round, (waitQueue.lastRounds.get(request.caller) ?? -1) + 1);
    waitQueue.lastRounds.set(request.caller, round);
    insert(waitQueue, { ...request, round });
    if (!existing) void this.#serve(name, waitQueue);
  }

  async #serve(name: string, waitQueue: WaitQueue): Promise<void> {
    this.#waitQueues.set(name, waitQueue);
    // Double the batch size after each batch in which no request had to stay, so that the queue drains in few round
    // trips. Otherwise set the size to 0, which means: pause, then retry only the first request.
    for (let batchSize = 0; waitQueue.waiters.length > 0;) {
      if (batchSize === 0 && !waitQueue.waiters.some((waiter) => this.#isOverdue(waiter))) await this.#pause(waitQueue);
      const batch = this.#takeBatch(waitQueue, Math.max(1, batchSize));
      const stayed = await Promise.all(batch.map((waiter) => this.#retry(name, waitQueue, waiter)));
      batchSize = stayed.includes(true) ? 0 : Math.min(MAX_BATCH_SIZE, Math.max(1, batchSize * 2));
    }
    this.#waitQueues.delete(name);
  }

  /** Removes and returns the first `size` requests, followed by any requests further back whose time is up. */
  #takeBatch(waitQueue: WaitQueue, size: number): Waiter[] {
    const first = waitQueue.waiters.splice(0, size);
    waitQueue.round = first[0]?.round ?? waitQueue.round;
    const overdue = new Set(waitQueue.waiters.filter((waiter) => this.#isOverdue(waiter)).slice(0, MAX_BATCH_SIZE));
    if (overdue.size > 0) waitQueue.waiters = waitQueue.waiters.filter((waiter) => !overdue.has(waiter));
    return [...first, ...overdue];
  }

  /** Retries a request. Returns true if the same limit still blocks it, in which case it keeps its place. */
  async #retry(name: string, waitQueue: WaitQueue, waiter: Waiter): Promise<boolean> {
    const next = await waiter.attempt(this.#isOverdue(waiter)).catch(waiter.reject);
    if (next === name) {
      insert(waitQueue, waiter);
      return true;
    }
    if (waitQueue.lastRounds.get(waiter.caller) === waiter.round) waitQueue.lastRounds.delete(waiter.caller);
    if (typeof next === 'string') this.#join(next, waiter);
    return false;
  }

  #isOverdue(waiter: Waiter): boolean {
    return this.#closed || waiter.deadline <= performance.now() || waiter.isAbandoned();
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

function insert({ waiters }: WaitQueue, waiter: Waiter): void {
  const isAhead = ({ round, ticket }: Waiter): boolean => (round - waiter.round || ticket - waiter.ticket) < 0;
  waiters.splice(waiters.findLastIndex(isAhead) + 1, 0, waiter);
}
