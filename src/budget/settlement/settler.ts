import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { BudgetMetrics } from '../budget-metrics.js';
import { CLAIM_MS, type Hold, type Ledger } from '../ledger/ledger.js';
import { sumOf } from '../ledger/tallies.js';
import { Repeater } from '../repeater.js';
import type { ChargeFinder } from './charge-finder.js';

interface Parts {
  ledgers: Ledger[];
  finder: ChargeFinder;
  metrics: BudgetMetrics;
  /** Called when holds have ended. */
  onRoom: () => void;
  logger: Logger;
}

interface Claim {
  hold: Hold;
  ledger: Ledger;
  /** Whether its transaction has only just been sent, so that the wait for it shows how far the mirror lags. */
  fresh: boolean;
  takenAt: number;
  nextAt: number;
  looks: number;
  /** How long after it was taken the mirror last did not know all of it. */
  missedAfterMs?: number;
  entries: Map<TransactionId, MirrorTransaction[]>;
}

const SWEEP_MS = 1000;
const SWEEP_SIZE = 200;
const MAX_CLAIMS = 5000;
const MIN_PAUSE_MS = 50;
const MAX_PAUSE_MS = 2000;
const MAX_FIRST_LOOK_MS = 4000;
const CLOSING_MS = 1000;

/**
 * Settles the holds that this replica has claimed: those it closed, and those that nobody was looking after. A claim
 * lapses by itself, so what a replica leaves, even by dying, goes to whichever sweeps next.
 */
export class Settler {
  readonly #claims = new Map<string, Claim>();
  readonly #sweeps: Repeater[];
  readonly #looks: Repeater;
  /** Follows the mirror's lag, so that the first look at an id is usually the only one. */
  #firstLookMs = MIN_PAUSE_MS;
  #lookedAt = -Infinity;
  #shortenedAt = -Infinity;

  constructor(private readonly parts: Parts) {
    const failed = (error: unknown): number => this.#failed(error);
    this.#looks = new Repeater(() => this.#look(), failed);
    this.#sweeps = parts.ledgers.map((ledger) => new Repeater(() => this.#sweep(ledger), failed));
    for (const sweep of this.#sweeps) sweep.nudge();
  }

  add(hold: Hold, ledger: Ledger, fresh = true): void {
    if (this.#claims.size >= MAX_CLAIMS) return;
    const takenAt = performance.now();
    const nextAt = takenAt + (fresh ? this.#firstLookMs : 0);
    this.#claims.set(hold.id, { hold, ledger, fresh, takenAt, nextAt, looks: 0, entries: new Map() });
    this.#looks.nudge();
  }

  /** Settles what the mirror can tell of within a moment. */
  async close(): Promise<void> {
    for (const sweep of this.#sweeps) sweep.stop();
    const closingAt = performance.now();
    for (const claim of this.#claims.values()) Object.assign(claim, { nextAt: 0, looks: 0 });
    this.#looks.nudge();
    while ([...this.#claims.values()].some(({ looks }) => looks === 0) && performance.now() < closingAt + CLOSING_MS) {
      await sleep(10);
    }
    this.#looks.stop();
  }

  async #sweep(ledger: Ledger): Promise<number> {
    if (this.#claims.size + SWEEP_SIZE > MAX_CLAIMS) return SWEEP_MS;
    const holds = await ledger.claim(SWEEP_SIZE);
    for (const hold of holds) this.add(hold, ledger, false);
    return holds.length === SWEEP_SIZE ? 0 : SWEEP_MS;
  }

  async #look(): Promise<number> {
    const now = performance.now();
    for (const [id, { takenAt }] of this.#claims) if (takenAt + CLAIM_MS <= now) this.#claims.delete(id);
    const claims = [...this.#claims.values()];
    const dueAt = Math.max(Math.min(...claims.map(({ nextAt }) => nextAt)), this.#lookedAt + this.#pauseMs());
    if (dueAt > now) return dueAt - now;

    this.#lookedAt = now;
    const due = claims.filter(({ nextAt }) => nextAt <= now);
    const findings = await this.parts.finder.find(
      due.flatMap(({ hold, entries }) => hold.attempts.filter(({ transactionId }) => !entries.has(transactionId))),
    );
    await Promise.all(
      due.map(async (claim) => {
        for (const { transactionId } of claim.hold.attempts) {
          const entries = findings.get(transactionId);
          if (entries) claim.entries.set(transactionId, entries);
        }
        if (claim.entries.size === claim.hold.attempts.length) {
          if (claim.fresh) this.#learnLag(claim, now);
          await this.#settle(claim).catch((err: unknown) => this.#failed(err));
        }
        claim.missedAfterMs = now - claim.takenAt;
        claim.nextAt = performance.now() + Math.min(MAX_PAUSE_MS, this.#pauseMs() * 2 ** ++claim.looks);
      }),
    );
    if (findings.size > 0) this.parts.onRoom();
    return 0;
  }

  /** The mirror and Redis report their own failures. */
  #failed(err: unknown): number {
    this.parts.logger[err instanceof UnavailableError ? 'debug' : 'error'](
      { err },
      'Settling failed, and is tried again',
    );
    return SWEEP_MS;
  }

  /** A mirror that lags by seconds has nothing new every few milliseconds. */
  #pauseMs(): number {
    return Math.max(MIN_PAUSE_MS, this.#firstLookMs / 8);
  }

  /** Rises at once past a wait that was too short, and sinks by time, however many holds settle. */
  #learnLag({ missedAfterMs }: Claim, now: number): void {
    if (missedAfterMs !== undefined) {
      this.#firstLookMs = Math.min(MAX_FIRST_LOOK_MS, Math.max(this.#firstLookMs, missedAfterMs * 1.25));
    } else if (now - this.#shortenedAt >= this.#firstLookMs) {
      this.#firstLookMs = Math.max(MIN_PAUSE_MS, this.#firstLookMs * 0.85);
      this.#shortenedAt = now;
    }
  }

  async #settle({ hold, ledger, entries }: Claim): Promise<void> {
    const { finder, metrics, logger } = this.parts;
    const found = await Promise.all(
      hold.attempts.map((attempt) => finder.chargeOf(attempt, entries.get(attempt.transactionId) ?? [], hold.owner)),
    );
    const charges = found.filter((charge) => charge !== undefined).sort((a, b) => a.timeMs - b.timeMs);
    const paid = charges.filter(({ amountTinybars }) => amountTinybars > 0n);
    const settled = await ledger.settle(hold, paid);
    this.#claims.delete(hold.id);
    if (!settled) return;

    for (const charge of charges) metrics.charged(charge);
    const excess = sumOf(charges) - hold.amountTinybars;
    if (excess <= 0n) return;
    metrics.overran(excess);
    const amounts = { heldTinybars: String(hold.amountTinybars), chargedTinybars: String(sumOf(charges)) };
    logger.error({ hash: hold.owner.ethereumHash, ...amounts }, 'The network charged more than was held');
  }
}
