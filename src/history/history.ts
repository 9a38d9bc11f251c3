import type { RedisConnection } from '../cache/redis-connection.js';
import type { Runtime } from '../telemetry/runtime.js';
import { MemoryJournal, type Bounds, type Journal } from './journal.js';
import type { Refusal, Step } from './records.js';
import { RedisJournal } from './redis-journal.js';

const STORIES: Bounds = { keys: 5000, itemsPerKey: 50 };
/** By sender, so that one who keeps trying does not push out the others. */
const REFUSALS: Bounds = { keys: 5000, itemsPerKey: 5 };
const LISTED_SENDERS = 200;
const LOG = { lines: 10, everyMs: 10_000 };

const inOrder = <Item extends { timeMs: number }>(items: Item[]): Item[] => items.sort((a, b) => a.timeMs - b.timeMs);

/** What became of the latest transactions, for operators. Nothing that a send does depends on it. */
export class History {
  readonly #stories: Journal<Step>;
  readonly #refusals: Journal<Refusal>;
  readonly #log = { sinceMs: -Infinity, lines: 0, notLogged: 0 };

  constructor(
    redis: RedisConnection | undefined,
    private readonly runtime: Runtime,
  ) {
    const open = <Item>(name: string, bounds: Bounds): Journal<Item> =>
      redis ? new RedisJournal(name, bounds, redis) : new MemoryJournal(bounds);
    this.#stories = open('tx', STORIES);
    this.#refusals = open('refusals', REFUSALS);
  }

  addStep(hash: string, step: Omit<Step, 'timeMs'>): void {
    this.#stories.append(hash, { timeMs: this.runtime.clock.now(), ...step });
  }

  addRefusal(refusal: Omit<Refusal, 'timeMs'>): void {
    const timeMs = this.runtime.clock.now();
    this.#refusals.append(refusal.sender, { timeMs, ...refusal });

    const log = this.#log;
    if (Math.abs(timeMs - log.sinceMs) >= LOG.everyMs) [log.sinceMs, log.lines] = [timeMs, 0];
    if (log.lines++ >= LOG.lines) {
      log.notLogged++;
      return;
    }
    const { outcome, sender, ethereumHash: hash, planId, reason, limit, message: detail } = refusal;
    const fields = { sender, hash, planId, limit, reason, detail, notLogged: log.notLogged };
    const what =
      outcome === 'dropped' ? 'Dropped' : outcome === 'shadow' ? 'The budget would have refused' : 'The budget refused';
    this.runtime.logger.info(fields, `${what} a transaction`);
    log.notLogged = 0;
  }

  /** Oldest first, and empty if the transaction is not among the latest. */
  async story(hash: string): Promise<Step[]> {
    return inOrder(await this.#stories.read(hash));
  }

  /** Newest first: of one sender, or of the latest senders. */
  async refusals(sender?: string): Promise<Refusal[]> {
    const found = await (sender === undefined ? this.#refusals.latest(LISTED_SENDERS) : this.#refusals.read(sender));
    return inOrder(found).reverse();
  }

  async close(): Promise<void> {
    await Promise.all([this.#stories.close(), this.#refusals.close()]);
  }
}
