// This folder records what happened to recent transactions, so that operators can look them up in the admin API.
//
// - `recorder.ts` turns events from the budget and the send path into the records defined in `records.ts`.
// - `History` (this file) stores the records in journals: steps by transaction hash, refusals and charges by sender.
// - A journal is a size-bounded log, kept in memory (`journal.ts`) or in Redis (`redis-journal.ts`).

import type { Charge } from '../../budget/ledger/ledger.js';
import { basicPlan } from '../../budget/plans/spending-plan.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { MemoryJournal, type Bounds, type Journal } from './journal.js';
import { latestOf, type Latest } from './latest.js';
import type { Refusal, Step } from './records.js';
import { RedisJournal } from './redis-journal.js';

const STEP_BOUNDS: Bounds = { keys: 5000, itemsPerKey: 50 };
/** Refusals are stored per sender, so that a sender who keeps retrying cannot evict other senders' refusals. */
const REFUSAL_BOUNDS: Bounds = { keys: 5000, itemsPerKey: 5 };
const CHARGE_BOUNDS: Bounds = { keys: 2000, itemsPerKey: 25 };
/** How many senders are included when refusals are listed without a sender filter. */
const LISTED_SENDERS = 200;
/** At most this many refusals are logged per interval. The next line logged reports how many were skipped. */
const LOG_RATE_LIMIT = { lines: 10, everyMs: 10_000 };

const sortByTime = <Item extends { timeMs: number }>(items: Item[]): Item[] =>
  items.sort((a, b) => a.timeMs - b.timeMs);

/**
 * Stores what happened to recent transactions: the events in each one's life, and the refusals. Only operators read
 * this history, so a failure to store it never affects a transaction.
 */
export class History {
  readonly #steps: Journal<Step>;
  readonly #refusals: Journal<Refusal>;
  readonly #charges: Journal<Charge>;
  readonly #logWindow = { sinceMs: -Infinity, lines: 0, notLogged: 0 };

  constructor(
    redis: RedisConnection | undefined,
    private readonly runtime: Runtime,
  ) {
    const open = <Item>(name: string, bounds: Bounds): Journal<Item> =>
      redis ? new RedisJournal(name, bounds, redis) : new MemoryJournal(bounds);
    this.#steps = open('tx', STEP_BOUNDS);
    this.#refusals = open('refusals', REFUSAL_BOUNDS);
    this.#charges = open('charges', CHARGE_BOUNDS);
  }

  addStep(hash: string, step: Omit<Step, 'timeMs'>): void {
    this.#steps.append(hash, { timeMs: this.runtime.clock.now(), ...step });
  }

  /**
   * Lists a charge under its sender, if a configured or sponsoring plan paid it. The ledger lists charges by plan, so
   * it already has a list for each sender's own automatic plan.
   */
  addCharge(charge: Charge): void {
    const { sender, planId } = charge;
    if (planId !== basicPlan({ evmAddress: sender }, 0).id) this.#charges.append(sender, charge);
  }

  addRefusal(refusal: Omit<Refusal, 'timeMs'>): void {
    const timeMs = this.runtime.clock.now();
    this.#refusals.append(refusal.sender, { timeMs, ...refusal });

    const log = this.#logWindow;
    if (Math.abs(timeMs - log.sinceMs) >= LOG_RATE_LIMIT.everyMs) [log.sinceMs, log.lines] = [timeMs, 0];
    if (log.lines++ >= LOG_RATE_LIMIT.lines) {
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

  /** Returns a transaction's recorded steps, oldest first. Empty if the transaction is unknown or has been evicted. */
  async story(hash: string): Promise<Step[]> {
    return sortByTime(await this.#steps.read(hash));
  }

  /** Returns a sender's refusals, newest first. Without `sender`, covers the most recently refused senders. */
  async refusals(sender?: string): Promise<Latest<Refusal>> {
    const found = await (sender === undefined ? this.#refusals.latest(LISTED_SENDERS) : this.#refusals.read(sender));
    const bySender = new Map<string, Refusal[]>();
    for (const refusal of found.reverse())
      bySender.set(refusal.sender, [...(bySender.get(refusal.sender) ?? []), refusal]);
    const lists = [...bySender.values()];
    const { items, completeAfterMs } = latestOf(lists, REFUSAL_BOUNDS.itemsPerKey);
    // If the list of senders is full, the senders that it leaves out were last refused before every sender in it.
    const leftOutUntilMs = lists.length < LISTED_SENDERS ? undefined : lists.at(-1)?.[0]?.timeMs;
    return { items, completeAfterMs: Math.max(completeAfterMs, leftOutUntilMs ?? -Infinity) };
  }

  /** Returns a sender's charges that a configured or sponsoring plan paid, newest first. */
  async chargesToOtherPlans(sender: string): Promise<Latest<Charge>> {
    return latestOf([(await this.#charges.read(sender)).reverse()], CHARGE_BOUNDS.itemsPerKey);
  }

  async close(): Promise<void> {
    await Promise.all([this.#steps.close(), this.#refusals.close(), this.#charges.close()]);
  }
}
