import type { Logger } from 'pino';
import type { TransactionId } from '../hedera/transaction-id.js';
import { smallest } from '../values/bigints.js';
import { isRedisDown, UnavailableError, type RpcError } from '../rpc/errors.js';
import type { BudgetMetrics } from './budget-metrics.js';
import { isReplicaShare, type LedgerReplica } from './ledger/ledger-replica.js';
import { UNUSED, WRITE_BACK_MS, type HoldRequest } from './ledger/ledger.js';
import type { LimitPolicy } from './limit-policy.js';
import type { LossRisk } from './loss-risk.js';
import type { PlanDirectory, Request } from './plans/plan-directory.js';
import { planIdsOf, shareIdsOf, type PlanTerms, type Spender } from './plans/spending-plan.js';
import { excessOf, waitQueueOf, refusalFor, remainderOf, type Balances, type Excess } from './refusal.js';
import type { Settler } from './settlement/settler.js';
import { usagePlanIdOf } from './usage-rows.js';
import type { WaitingRoom, WaitTerms } from './waiting-room.js';

interface Parts {
  replica: LedgerReplica;
  directory: PlanDirectory;
  policy: LimitPolicy;
  room: WaitingRoom;
  settler: Pick<Settler, 'expectFee'>;
  metrics: Pick<BudgetMetrics, 'refused'>;
  shadow: boolean;
  allowWithoutRedis: boolean;
  logger: Logger;
}

export interface Spend extends Pick<HoldRequest, 'id' | 'amountTinybars' | 'attempt' | 'closed'> {
  spender: Spender;
  sender: string;
  ethereumHash: string;
  /** Set if this attempt can cost the operator more than it costs the sender. */
  risk?: LossRisk;
}

export interface BudgetRefusal {
  error: RpcError;
  /**
   * True if the transaction should be rejected now, because it would not fit even if other transactions released the
   * amounts reserved for them.
   */
  final: boolean;
  /** Records the refusal in the metrics and reports. Call it only when the transaction is actually rejected. */
  count(): void;
}

/** The spending plans that a transaction is charged to, as looked up when the relay accepts the transaction. */
export interface Funds {
  spender: Spender;
  /**
   * Whether the transaction pool should cap the bytes queued for each of `planIds`. True for BASIC users and users with
   * sponsored gas, because anyone can send as such a user and could otherwise fill the pool.
   */
  basic: boolean;
  /** The ids of the plans to charge. For a sponsored transaction, each id is `<sponsoring plan id>/<sender id>`. */
  planIds: string[];
  /**
   * Checks whether the transaction is affordable, without reserving anything. Returns a refusal if either amount
   * exceeds the unspent part of a limit. `holdTinybars` is this transaction's maximum cost. `seriesTinybars` is the
   * total cost of sponsored gas for the sender's queued transactions. Budget reserved for other transactions counts as
   * unspent.
   */
  refusalOf(holdTinybars: bigint, seriesTinybars?: bigint): BudgetRefusal | undefined;
  /**
   * Stores the automatic BASIC plans of a sender that has no configured plan, in the background. Call it once the
   * transaction has been queued.
   */
  keepPlans(): void;
}

/**
 * The result of a request to reserve budget. `leftTinybars` is the smallest amount that any of the transaction's limits
 * has left, if limits are enforced.
 */
type HoldResult = { refusal?: undefined; leftTinybars?: bigint } | { refusal: BudgetRefusal };

/**
 * The minimum time that a transaction waits for the ledger to recover from a data loss, even if the caller's own
 * timeout is shorter.
 */
const RECOVERY_WAIT_MS = WRITE_BACK_MS + 1000;
/** The name of the wait queue for transactions that cannot reserve budget while the ledger recovers lost data. */
const RECOVERY_QUEUE = 'recovery';

const retryLater = (error: RpcError): HoldResult => ({ refusal: { error, final: false, count: () => undefined } });

/** Keeps only the fields of each spending plan that determine limits, and drops large ones such as member lists. */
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

/**
 * Checks transactions against the budget, and places and releases their holds (the amounts reserved for their fees).
 * Methods throw an UnavailableError if the store cannot be reached.
 */
export class HbarLimitService {
  constructor(private readonly parts: Parts) {}

  /**
   * Looks up a request's spending plans and their balances. It reserves nothing, because budget is reserved only when a
   * transaction is about to be sent.
   */
  async fundsOf(request: Request & { ethereumHash?: string; risk?: LossRisk }): Promise<Funds> {
    const { directory, policy, replica, allowWithoutRedis, logger } = this.parts;
    const chosen = await directory.spenderOf(request).catch((error: unknown) => {
      if (allowWithoutRedis && isRedisDown(error)) return directory.spenderInFile(request);
      throw error;
    });
    const found = { ...chosen, keyId: request.caller.keyId };
    const balances = this.#enforcing() ? await replica.usages(policy.limitsOf(found, request.risk)) : undefined;
    return {
      spender: termsOf(found),
      basic: this.#enforcing() && (found.tier === 'BASIC' || found.sponsored === true),
      planIds: found.sponsored ? shareIdsOf(found) : found.plans.map(({ id }) => id),
      refusalOf: (hold, series = 0n) => {
        const { sender, ethereumHash = '' } = request;
        const about = { spender: found, sender, ethereumHash };
        if (!balances) return undefined;
        const ownExcess = this.#overCap(found, hold) ?? excessOf(hold, balances);
        if (ownExcess && ownExcess.reason !== 'held') return this.#refusal(ownExcess, about, hold);
        const seriesExcess = excessOf(series, balances);
        if (!seriesExcess || seriesExcess.reason === 'held') return undefined;
        // Only the sender's queued transactions together exceed the limit. This one alone can pass after the limit
        // resets, so report `spent` instead of `too_large`.
        return this.#refusal({ ...seriesExcess, reason: 'spent' }, about, series);
      },
      keepPlans() {
        directory.remember(found).catch((err: unknown) => logger.debug({ err }, 'A BASIC plan was not stored'));
      },
    };
  }

  /** Looks up the plans to charge from their ids. If none of them exists, uses the plans of the sender's address. */
  async spenderFor(sender: string, planIds: string[]): Promise<Spender> {
    const { directory } = this.parts;
    const byAddress = await directory.spenderOf({ sender, caller: { ip: '', undeclaredProxy: 'private' } });
    const plans = (await Promise.all(planIdsOf(planIds).map((id) => directory.findById(id)))).filter((plan) => !!plan);
    if (!plans[0]) return termsOf(byAddress);
    const tier = plans[0].subscriptionTier;
    return termsOf({ tier, plans, keptFromReserve: tier === 'BASIC' && (await directory.plans.hasPartner()) });
  }

  /**
   * Returns `spender` with the current limits of its spending plans. A plan can be missing because an admin deleted it,
   * or because Redis lost its data. So a missing plan keeps the limits that it had when the transaction was accepted. A
   * sponsoring plan stops paying only if it is known to have been deleted.
   */
  async refreshed(spender: Spender): Promise<Spender> {
    const { directory, allowWithoutRedis } = this.parts;
    const current = async (plan: PlanTerms): Promise<PlanTerms> => {
      const found = await directory.plans.findConfigured(plan.id);
      if (found ?? !spender.sponsored) return found ?? plan;
      const isRemoved = plan.source === 'file' || (await directory.plans.wasDeleted(plan.id));
      return isRemoved ? { ...plan, active: false } : plan;
    };
    try {
      return termsOf({ ...spender, plans: await Promise.all(spender.plans.map(current)) });
    } catch (error) {
      if (allowWithoutRedis && isRedisDown(error)) return spender;
      throw error;
    }
  }

  /**
   * Atomically reserves the amount in the total budget and in the user's plans. The transaction may be sent only after
   * this succeeds. A new reservation gets a temporary refusal if other transactions are already waiting for one of its
   * limits, so that it cannot jump the queue.
   */
  async hold(spend: Spend, { isNew }: { isNew: boolean }): Promise<HoldResult> {
    const mustYield = isNew && this.parts.room.hasWaiters(this.#waitQueuesOf(spend));
    return mustYield ? retryLater(new UnavailableError('relay', 'others wait for the budget')) : this.#tryHold(spend);
  }

  /**
   * Like `hold`, but if amounts reserved for other transactions fill a limit, waits in a queue for up to `waitMs` for
   * those amounts to be released.
   */
  waitAndHold(spend: Spend, waitMs: number, terms?: WaitTerms): Promise<HoldResult> {
    const untilMs = performance.now() + waitMs;
    const attempt = async (): Promise<HoldResult & { line?: string }> => {
      if (terms?.isAbandoned()) return retryLater(new UnavailableError('relay', 'the transaction has left the pool'));
      const { line, ...result } = await this.#tryHold(spend);
      return line === RECOVERY_QUEUE || performance.now() < untilMs ? { ...result, line } : result;
    };
    return this.parts.room.pass(this.#waitQueuesOf(spend), attempt, Math.max(waitMs, RECOVERY_WAIT_MS), terms);
  }

  /**
   * Releases the budget reserved for a transaction that no node accepted. If this fails, the amount is released when
   * the transaction id expires.
   */
  async release(holdId: string, transactionId: TransactionId): Promise<void> {
    const { replica, room, logger } = this.parts;
    await replica.release(holdId, transactionId).catch((err: unknown) => logger.debug({ err }, 'A hold stays open'));
    room.wake();
  }

  /**
   * Records that a transaction has a receipt. Its budget then stays reserved until its fee has been read from the
   * mirror.
   */
  noteReceipt(holdId: string, transactionId: TransactionId): void {
    this.parts.replica.noteReceipt(holdId, transactionId);
    this.parts.settler.expectFee();
  }

  /** Tries once to reserve the amount. If waiting could help, the result's `line` names the wait queue to join. */
  async #tryHold(spend: Spend): Promise<HoldResult & { line?: string }> {
    const { replica, policy, shadow } = this.parts;
    const { spender, sender, ethereumHash, id, amountTinybars: amount, attempt, closed, risk } = spend;
    const force = !this.#enforcing();
    const overCap = this.#overCap(spender, amount);
    if (overCap && !force) return { refusal: this.#refusal(overCap, spend, amount) };

    const owner = {
      tier: spender.tier,
      planIds: spender.plans.map((plan) => plan.id),
      sender,
      ethereumHash,
      keyId: spender.keyId,
      usagePlanId: usagePlanIdOf(spender),
    };
    const allowances = policy.limitsOf(spender, risk);
    const answer = await replica.hold({ id, amountTinybars: amount, attempt, closed, owner, force, allowances });
    if (answer.outcome === 'finished') return retryLater(new UnavailableError('relay', 'its hold has ended'));
    if (answer.outcome === 'recovering') {
      const error = new UnavailableError('mirror node', "this window's spending has not been read from it yet");
      return { ...retryLater(error), line: RECOVERY_QUEUE };
    }

    const balances = { ...answer, nowMs: answer.openedAtMs };
    const excess = overCap ?? excessOf(answer.moreTinybars, balances);
    if (answer.outcome === 'no room') {
      if (!excess) throw new Error('The ledger refused a hold that fits every limit');
      const refusal = this.#refusal(excess, spend, amount);
      // A refusal by the local ledger, which stands in for Redis during an outage, is not final. That ledger applies
      // only this replica's share of the budget, and the full budget may have room once Redis is back.
      return { refusal: { ...refusal, final: refusal.final && !answer.isLocal }, line: excess.waitQueue };
    }
    // In shadow mode, count the refusal that would have happened, unless the transaction would only have waited. It
    // would have waited if amounts reserved for other transactions block it, or if there is only no room to send it
    // ahead of the previous nonce's receipt.
    const wouldWait = excess?.reason === 'held' || (risk === 'follower' && excess?.kind === 'basic_large');
    if (shadow && answer.moreTinybars > 0n && excess && !wouldWait) this.#refusal(excess, spend, amount).count();
    return { leftTinybars: force ? undefined : leftOf(balances) };
  }

  #refusal(
    excess: Excess,
    { spender, sender, ethereumHash }: Pick<Spend, 'spender' | 'sender' | 'ethereumHash'>,
    amount: bigint,
  ): BudgetRefusal {
    const { replica, metrics, shadow } = this.parts;
    // While Redis is down, each replica may spend only a fraction of the budget. A transaction that is too large for
    // that fraction may still fit the full budget, so report the outage instead of `too_large`. This rejects only new
    // transactions: for a queued one, `#tryHold` clears `final`, so that it waits for Redis.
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

  #waitQueuesOf({ spender, risk }: Spend): string[] {
    return [RECOVERY_QUEUE, ...this.parts.policy.limitsOf(spender, risk).map(waitQueueOf)];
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
