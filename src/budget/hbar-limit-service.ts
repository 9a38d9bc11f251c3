import type { Logger } from 'pino';
import type { TransactionId } from '../hedera/transaction-id.js';
import { UnavailableError, type RpcError } from '../rpc/errors.js';
import type { Bookkeeper } from './bookkeeper.js';
import type { Ledger } from './ledger/ledger.js';
import { unlimited, type Limit, type LimitPolicy } from './limit-policy.js';
import { lineOf, refusalFor, worstObstacle, type Obstacle } from './obstacle.js';
import type { OutageShare } from './outage-share.js';
import type { PlanDirectory, Spender } from './plans/plan-directory.js';
import type { Settler } from './settlement/settler.js';
import { HOLD_LEASE_MS, type Attempt, type Reservation, type Spending } from './spending.js';
import type { WaitingRoom } from './waiting-room.js';

interface Parts {
  ledger: Ledger;
  /** Present if transactions go on without Redis. */
  outage?: OutageShare;
  directory: PlanDirectory;
  policy: LimitPolicy;
  room: WaitingRoom;
  settler: Settler;
  bookkeeper: Bookkeeper;
  shadow: boolean;
  logger: Logger;
}

interface Request extends Reservation {
  spender: Spender;
  ledger: Ledger;
}

/** With neither member, the hold was placed. */
interface Verdict {
  obstacle?: Obstacle;
  line?: string;
}

const BOOKS = 'books';
const CLOSE_AGAIN_MS = 250;

/** Decides what may be spent. A hold is placed before anything is sent, and the settler replaces it by the charge. */
export class HbarLimitService implements Spending {
  constructor(private readonly parts: Parts) {}

  async reserve(reservation: Reservation): Promise<RpcError | undefined> {
    const { directory, policy, ledger, outage, logger } = this.parts;
    const request = { ...reservation, sender: reservation.sender.toLowerCase() };
    try {
      const spender = await directory.spenderOf(request);
      const limits = policy.limitsOf(spender);
      const refusal = await this.#admit({ ...request, spender, ledger }, limits, policy.boostedLimitsOf(spender));
      if (refusal) return refusal;
      outage?.reservedInRedis(request.amountTinybars);
      directory.remember(spender).catch((err: unknown) => logger.debug({ err }, 'A BASIC plan was not stored'));
      return undefined;
    } catch (error) {
      if (!outage || !(error instanceof UnavailableError) || error.service !== 'Redis') throw error;
      const spender = directory.spenderInFile(request);
      const limits = policy.limitsOf(spender);
      const share = outage.limitsFor(limits) ?? (this.#enforcing() ? undefined : limits);
      if (!share) throw error;
      return this.#admit({ ...request, spender, ledger: outage.ledger }, share);
    }
  }

  renew(holdId: string): Promise<boolean> {
    return this.#ledgerOf(holdId).renew(holdId);
  }

  async enlarge(holdId: string, totalTinybars: bigint): Promise<boolean> {
    const force = !this.#enforcing();
    if (!force && this.#overCap(totalTinybars)) return false;
    return this.#ledgerOf(holdId).enlarge(holdId, { totalTinybars, force });
  }

  record(holdId: string, attempt: Attempt): Promise<boolean> {
    const ledger = this.#ledgerOf(holdId);
    if (ledger !== this.parts.ledger) this.parts.outage?.sentLocally();
    return ledger.record(holdId, attempt);
  }

  close(holdId: string, refused: TransactionId[] = []): Promise<void> {
    return this.#close(holdId, refused, performance.now() + HOLD_LEASE_MS);
  }

  /**
   * Tries again in the background while the lease may last. An admission that timed out may have reached the queue all
   * the same, and only its closed hold keeps it from being sent after its sender was given an error.
   */
  async #close(holdId: string, refused: TransactionId[], untilMs: number): Promise<void> {
    const ledger = this.#ledgerOf(holdId);
    try {
      const hold = await ledger.close(holdId, refused);
      if (hold) this.parts.settler.add(hold, ledger);
      else this.parts.room.wake();
    } catch (err) {
      if (performance.now() < untilMs)
        setTimeout(() => void this.#close(holdId, refused, untilMs), CLOSE_AGAIN_MS).unref();
      else this.parts.logger.debug({ err, holdId }, 'A hold was not closed; its lease has run out');
    }
  }

  #enforcing(): boolean {
    return this.parts.policy.enabled && !this.parts.shadow;
  }

  #ledgerOf(holdId: string): Ledger {
    const { outage, ledger } = this.parts;
    return outage?.ledger.has(holdId) ? outage.ledger : ledger;
  }

  #overCap(amountTinybars: bigint): Obstacle | undefined {
    const cap = this.parts.policy.capTinybars;
    if (cap === undefined || amountTinybars <= cap) return undefined;
    return { kind: 'transaction', reason: 'too_large', limitTinybars: cap, remainingTinybars: cap, resetsAtMs: 0 };
  }

  async #admit(request: Request, limits: Limit[], boosted?: Limit[]): Promise<RpcError | undefined> {
    const { room, bookkeeper, logger, shadow } = this.parts;
    const { amountTinybars: amount, sender, spender, waitedMs } = request;
    const attempt = async (): Promise<Verdict> => {
      const verdict = await this.#try(request, limits);
      if (!boosted || verdict.obstacle?.kind !== 'plan') return verdict;
      const second = await this.#try(request, boosted);
      return second.obstacle && second.obstacle.kind !== 'plan' ? verdict : second;
    };
    const overCap = this.#overCap(amount);
    const { obstacle, line }: Verdict = overCap
      ? { obstacle: overCap }
      : await (this.#enforcing() ? room.pass([BOOKS, ...limits.map(lineOf)], attempt, waitedMs) : attempt());

    if (shadow) {
      // One that only holds stand in the way of would have waited, to an end that cannot be known.
      if (obstacle && obstacle.reason !== 'held') bookkeeper.countRefusal(obstacle, spender.tier);
      if (obstacle ?? line) await this.#try(request, unlimited(limits));
      return undefined;
    }
    if (line === BOOKS)
      throw new UnavailableError('mirror node', "this window's spending has not been read from it yet");
    if (!obstacle) return undefined;
    bookkeeper.countRefusal(obstacle, spender.tier);
    logger.debug({ sender, tier: spender.tier, limit: obstacle.kind, reason: obstacle.reason }, 'HBAR limit exceeded');
    return refusalFor(obstacle, { tier: spender.tier, amount });
  }

  async #try(request: Request, limits: Limit[]): Promise<Verdict> {
    const { holdId, amountTinybars, sender, ethereumHash, spender, ledger } = request;
    const admission = await ledger.reserve({
      id: holdId,
      amountTinybars,
      allowances: limits.map(({ account, periodMs, limitTinybars }) => ({ account, periodMs, limitTinybars })),
      owner: { tier: spender.tier, planIds: spender.plans.map(({ id }) => id), sender, ethereumHash },
    });
    if (admission.outcome === 'held') return {};
    if (admission.outcome === 'books missing') {
      this.parts.bookkeeper.booksMissing();
      return { line: BOOKS };
    }
    const obstacle = worstObstacle(amountTinybars, limits, admission);
    return { obstacle, line: obstacle.line };
  }
}
