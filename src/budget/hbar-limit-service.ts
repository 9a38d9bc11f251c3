import type { Logger } from 'pino';
import type { TransactionId } from '../hedera/transaction-id.js';
import { smallest } from '../rpc/bigints.js';
import { isRedisDown, UnavailableError, type RpcError } from '../rpc/errors.js';
import type { BudgetMetrics } from './budget-metrics.js';
import { isReplicaShare, type LedgerReplica } from './ledger/ledger-replica.js';
import { UNUSED, WRITE_BACK_MS, type HoldRequest } from './ledger/ledger.js';
import type { LimitPolicy } from './limit-policy.js';
import type { PlanDirectory, Request } from './plans/plan-directory.js';
import { planIdsOf, shareIdsOf, type PlanTerms, type Spender } from './plans/spending-plan.js';
import { excessOf, lineOf, refusalFor, remainderOf, type Balances, type Excess } from './refusal.js';
import type { Settler } from './settlement/settler.js';
import type { WaitingRoom } from './waiting-room.js';

interface Parts {
  replica: LedgerReplica;
  directory: PlanDirectory;
  policy: LimitPolicy;
  room: WaitingRoom;
  settler: Pick<Settler, 'expectFee'>;
  metrics: Pick<BudgetMetrics, 'refused'>;
  shadow: boolean;
  goesOnAlone: boolean;
  logger: Logger;
}

export interface Spend extends Pick<HoldRequest, 'id' | 'amountTinybars' | 'attempt' | 'closed'> {
  spender: Spender;
  sender: string;
  ethereumHash: string;
}

export interface BudgetRefusal {
  error: RpcError;
  /** Whether waiting for other holds to settle cannot help. */
  final: boolean;
  /** For whoever turns a transaction away because of this. */
  count(): void;
}

/** A transaction's plans at its admission. */
export interface Funds {
  spender: Spender;
  /** Whether it is limited in how much it may queue, and under which ids. A sponsor's users are strangers. */
  basic: boolean;
  planIds: string[];
  /** Refuses a hold, or a series' sponsored gas, that exceeds what the plans have not spent. It touches nothing. */
  refusalOf(holdTinybars: bigint, seriesTinybars?: bigint): BudgetRefusal | undefined;
  /** For when the transaction has been queued. */
  keepPlans(): void;
}

/** `leftTinybars` is what the smallest limit has left, where there are limits. */
type HoldResult = { refusal?: undefined; leftTinybars?: bigint } | { refusal: BudgetRefusal };

/** How long a hold waits for the ledger to recover, however little it waits for other holds. */
const RECOVERY_WAIT_MS = WRITE_BACK_MS + 1000;
const RECOVERY = 'recovery';

const retryLater = (error: RpcError): HoldResult => ({ refusal: { error, final: false, count: () => undefined } });

const termsOf = ({ plans, ...spender }: Spender): Spender => ({
  ...spender,
  plans: plans.map((plan) => ({
    id: plan.id,
    source: plan.source,
    subscriptionTier: plan.subscriptionTier,
    active: plan.active,
    limitTinybars: plan.limitTinybars,
    windows: plan.windows,
    perSenderTinybars: plan.perSenderTinybars,
    maxTransactionTinybars: plan.maxTransactionTinybars,
  })),
});

/** Decides what may be spent. A store that cannot be reached throws UnavailableError. */
export class HbarLimitService {
  constructor(private readonly parts: Parts) {}

  /** Holds nothing: a queued transaction ties up no money. */
  async fundsOf(request: Request & { ethereumHash?: string }): Promise<Funds> {
    const { directory, policy, replica, goesOnAlone, logger } = this.parts;
    const found = await directory.spenderOf(request).catch((error: unknown) => {
      if (goesOnAlone && isRedisDown(error)) return directory.spenderInFile(request);
      throw error;
    });
    const balances = this.#enforcing() ? await replica.usages(policy.limitsOf(found)) : undefined;
    return {
      spender: termsOf(found),
      basic: this.#enforcing() && (found.tier === 'BASIC' || found.sponsored === true),
      planIds: found.sponsored ? shareIdsOf(found) : found.plans.map(({ id }) => id),
      refusalOf: (hold, series = 0n) => {
        const { sender, ethereumHash = '' } = request;
        const about = { spender: found, sender, ethereumHash };
        if (!balances) return undefined;
        const alone = this.#overCap(found, hold) ?? excessOf(hold, balances);
        if (alone && alone.reason !== 'held') return this.#refusal(alone, about, hold);
        const inSeries = excessOf(series, balances);
        if (!inSeries || inSeries.reason === 'held') return undefined;
        // The transaction itself fits the limit, so a reset helps.
        return this.#refusal({ ...inSeries, reason: 'spent' }, about, series);
      },
      keepPlans() {
        directory.remember(found).catch((err: unknown) => logger.debug({ err }, 'A BASIC plan was not stored'));
      },
    };
  }

  /** The plans that have these ids, or else those of the sender's address alone. */
  async spenderFor(sender: string, planIds: string[]): Promise<Spender> {
    const { directory } = this.parts;
    const byAddress = await directory.spenderOf({ sender, caller: { ip: '', undeclaredProxy: 'private' } });
    const plans = (await Promise.all(planIdsOf(planIds).map((id) => directory.findById(id)))).filter((plan) => !!plan);
    if (!plans[0]) return termsOf(byAddress);
    const tier = plans[0].subscriptionTier;
    return termsOf({ tier, plans, keptFromReserve: tier === 'BASIC' && (await directory.plans.hasPartner()) });
  }

  /**
   * Returns the spender with the current terms of its plans. A plan that cannot be found keeps the terms that it had at
   * admission, since Redis may only have lost it. A sponsoring plan stops paying if it is known to have been removed.
   */
  async refreshed(spender: Spender): Promise<Spender> {
    const { directory, goesOnAlone } = this.parts;
    const current = async (plan: PlanTerms): Promise<PlanTerms> => {
      const found = await directory.plans.findConfigured(plan.id);
      if (found ?? !spender.sponsored) return found ?? plan;
      const isRemoved = plan.source === 'file' || (await directory.plans.wasDeleted(plan.id));
      return isRemoved ? { ...plan, active: false } : plan;
    };
    try {
      return termsOf({ ...spender, plans: await Promise.all(spender.plans.map(current)) });
    } catch (error) {
      if (goesOnAlone && isRedisDown(error)) return spender;
      throw error;
    }
  }

  /**
   * Holds the amount on the total and on the user's plans, or on none. Only after that may the attempt's bytes leave.
   * A new hold gives way to those that are waiting for room.
   */
  async hold(spend: Spend, { isNew }: { isNew: boolean }): Promise<HoldResult> {
    const givesWay = isNew && this.parts.room.hasWaiters(this.#linesOf(spend));
    return givesWay ? retryLater(new UnavailableError('relay', 'others wait for the budget')) : this.#tryHold(spend);
  }

  /** As `hold`, but it waits its turn, up to `waitMs`, for other holds to settle. */
  waitAndHold(spend: Spend, waitMs: number): Promise<HoldResult> {
    const untilMs = performance.now() + waitMs;
    const attempt = async (): Promise<HoldResult & { line?: string }> => {
      const { line, ...result } = await this.#tryHold(spend);
      return line === RECOVERY || performance.now() < untilMs ? { ...result, line } : result;
    };
    return this.parts.room.pass(this.#linesOf(spend), attempt, Math.max(waitMs, RECOVERY_WAIT_MS));
  }

  /** For an id that no node took. If this fails, the hold ends when the id expires. */
  async release(holdId: string, transactionId: TransactionId): Promise<void> {
    const { replica, room, logger } = this.parts;
    await replica.release(holdId, transactionId).catch((err: unknown) => logger.debug({ err }, 'A hold stays open'));
    room.wake();
  }

  /** Records that a transaction has a receipt. Its hold then stays open until its fee has been read from the mirror. */
  noteReceipt(holdId: string, transactionId: TransactionId): void {
    this.parts.replica.noteReceipt(holdId, transactionId);
    this.parts.settler.expectFee();
  }

  async #tryHold(spend: Spend): Promise<HoldResult & { line?: string }> {
    const { replica, policy, shadow } = this.parts;
    const { spender, sender, ethereumHash, id, amountTinybars: amount, attempt, closed } = spend;
    const force = !this.#enforcing();
    const overCap = this.#overCap(spender, amount);
    if (overCap && !force) return { refusal: this.#refusal(overCap, spend, amount) };

    const owner = { tier: spender.tier, planIds: spender.plans.map((plan) => plan.id), sender, ethereumHash };
    const allowances = policy.limitsOf(spender);
    const answer = await replica.hold({ id, amountTinybars: amount, attempt, closed, owner, force, allowances });
    if (answer.outcome === 'finished') return retryLater(new UnavailableError('relay', 'its hold has ended'));
    if (answer.outcome === 'recovering') {
      const error = new UnavailableError('mirror node', "this window's spending has not been read from it yet");
      return { ...retryLater(error), line: RECOVERY };
    }

    const balances = { ...answer, nowMs: answer.openedAtMs };
    const excess = overCap ?? excessOf(answer.moreTinybars, balances);
    if (answer.outcome === 'no room') {
      if (!excess) throw new Error('The ledger refused a hold that fits every limit');
      const refusal = this.#refusal(excess, spend, amount);
      // A replica's share is not the budget, which may have room when Redis is back.
      return { refusal: { ...refusal, final: refusal.final && !answer.alone }, line: excess.line };
    }
    // One that only holds stand in the way of would have waited, to an end that cannot be known.
    if (shadow && answer.moreTinybars > 0n && excess && excess.reason !== 'held')
      this.#refusal(excess, spend, amount).count();
    return { leftTinybars: force ? undefined : leftOf(balances) };
  }

  #refusal(
    excess: Excess,
    { spender, sender, ethereumHash }: Pick<Spend, 'spender' | 'sender' | 'ethereumHash'>,
    amount: bigint,
  ): BudgetRefusal {
    const { replica, metrics, shadow } = this.parts;
    // Without Redis the limit is only this replica's share, which says nothing about what the operator allows.
    if (excess.reason === 'too_large' && isReplicaShare(excess.account)) {
      const error = new UnavailableError(
        'Redis',
        "this replica's share of the budget is too small for the transaction",
      );
      return { error, final: true, count: () => undefined };
    }
    return {
      error: refusalFor(excess, { tier: spender.tier, amount }),
      final: excess.reason !== 'held',
      count() {
        replica.count(`refused:${excess.kind}`);
        metrics.refused({ excess, spender, sender, ethereumHash, neededTinybars: amount, shadow });
      },
    };
  }

  #linesOf({ spender }: Spend): string[] {
    return [RECOVERY, ...this.parts.policy.limitsOf(spender).map(lineOf)];
  }

  #enforcing(): boolean {
    return this.parts.policy.enabled && !this.parts.shadow;
  }

  #overCap(spender: Spender, amountTinybars: bigint): Excess | undefined {
    const cap = this.parts.policy.capOf(spender);
    if (cap === undefined || amountTinybars <= cap) return undefined;
    return { kind: 'transaction', reason: 'too_large', limitTinybars: cap, remainingTinybars: cap, resetsAtMs: 0 };
  }
}

function leftOf({ limits, usages }: Balances): bigint | undefined {
  const [first, ...others] = limits.flatMap(({ limitTinybars }, index) =>
    limitTinybars === undefined ? [] : remainderOf(limitTinybars, usages[index] ?? UNUSED),
  );
  return first === undefined ? undefined : smallest(first, ...others);
}
