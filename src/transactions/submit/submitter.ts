import type { Logger } from 'pino';
import type { BudgetRefusal, HbarLimitService, Spend } from '../../budget/hbar-limit-service.js';
import { lossRiskOf } from '../../budget/loss-risk.js';
import type { NetworkFees } from '../../chain/fees/network-fees.js';
import type { Config } from '../../config/load-config.js';
import type { Consensus, TransactionBody } from '../../hedera/consensus.js';
import { ErrorCode, RpcError, UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Event } from '../pool/events.js';
import { failureOf, type Failure } from '../pool/failure.js';
import type { Action } from '../pool/next-actions.js';
import type { Pool } from '../pool/pool.js';
import type { Entry } from '../pool/queue.js';
import { holdOf, isDelivered, isSendable, nodesOf, type Outgoing } from '../pool/submission.js';
import type { SponsorOf } from '../precheck/gas-terms.js';
import type { SendObserver } from '../send-observer.js';
import type { Congestion } from './congestion.js';
import { learnFromAnswer } from './node-answers.js';
import { boundOf, quote, quoteDeletion, type Quote } from './quote.js';
import { bodyOf, type RouteLimits } from './route.js';
import type { TransactionIds } from './transaction-ids.js';
import type { TransactionReader } from './transaction-reader.js';

export interface SubmitterParts {
  pool: Pool;
  reader: TransactionReader;
  spending: HbarLimitService;
  consensus: Consensus;
  fees: Pick<NetworkFees, 'lastValid'>;
  congestion: Congestion;
  ids: TransactionIds;
  config: RouteLimits & Pick<Config, 'HBAR_HOLD_WAIT_MS'>;
  sponsorOf: SponsorOf;
  observer?: SendObserver;
  /** The accounts whose keys this replica has. */
  payers: ReadonlySet<string>;
  clock: Clock;
  logger: Logger;
}

/** Applies an event to the sender's queue. Resolves to true if a transaction left the pool as a result. */
export type Report = (event: Event) => Promise<boolean>;

interface Work {
  sender: string;
  entry: Entry;
  submission: Outgoing;
}

type PrepareAction = Extract<Action, { type: 'prepare' }>;

/**
 * How long one send attempt may wait for room in the budget. A Hedera transaction id expires, so after this time the
 * relay starts a new attempt with a fresh id.
 */
const LONGEST_WAIT_MS = 7000;
/**
 * If a transaction has been queued for longer than this, its spending plans are reloaded before it is sent, since an
 * admin may have changed them.
 */
const PLANS_FRESH_MS = 1000;
/**
 * All replicas together send at most this many followers (transactions sent before the previous nonce has a receipt) a
 * second. Otherwise a sender with many consecutive nonces could fill the nodes' throttles for everyone else.
 */
const FOLLOWERS = { perSecond: 100, askAgainMs: 250 };
/**
 * While nodes keep refusing a transaction, as during a network upgrade, its retries reuse cached prices instead of
 * asking the mirror.
 */
const STALE_PRICES = { afterAttempts: 3, maxAgeMs: 10_000 };

const LOST = failureOf(new UnavailableError('Redis', 'it lost the transaction; send it again'));

/** Takes a queued transaction to a node in three steps: store the transaction id, reserve budget, and send. */
export class Submitter {
  readonly #missingKeys = new Set<string>();

  constructor(private readonly parts: SubmitterParts) {}

  /** Chooses the payer, the fee caps, the transaction id and the node, at the current prices. */
  async prepare(sender: string, action: PrepareAction, report: Report): Promise<unknown> {
    const { consensus, ids } = this.parts;
    const { hash, upload, retry } = action.entry;
    const about = { hash, deletes: action.deletes ? upload?.fileId : undefined };
    if (upload && !this.hasKeyFor(upload.payer, hash)) return report({ type: 'file lost', ...about });
    if (action.follower && !(await this.#mayFollow())) return sleep(FOLLOWERS.askAgainMs);
    const [quoted] = await Promise.all([this.#quote(sender, action), consensus.connect()]);
    if ('code' in quoted) return report({ type: 'refused', ...about, failure: quoted });
    const [step, ...later] = quoted.steps;
    if (!step) throw new Error('A route has no steps');

    // A file can only be changed by the payer that created it.
    const transactionId = await ids.next(upload?.payer ?? quoted.payer);
    const terms = {
      transactionId,
      operation: step.operation,
      slice: step.slice,
      maxFeeTinybars: step.maxFeeTinybars,
      allowanceTinybars: quoted.allowanceTinybars,
      holdId: upload?.hold?.id ?? transactionId,
      holdTinybars: (upload?.hold?.usedTinybars ?? 0n) + boundOf(quoted.steps),
      laterTinybars: boundOf(later),
      feeRaised: quoted.feeRaised,
    };
    const triedNodes = [...(retry?.nodes ?? []), ...(retry?.refusals ?? []).map(({ node }) => node)];
    return report({ type: 'prepared', ...about, terms, node: consensus.pickNode(triedNodes) });
  }

  /**
   * Waits for room in the budget. The sender can still replace the transaction during the wait, so this only reports
   * that the budget has been reserved. The transaction is sent afterwards, if the queue still has it.
   */
  async wait(work: Work, report: Report): Promise<unknown> {
    const { spending, pool, config, clock } = this.parts;
    const { sender, entry, submission } = work;
    const { holdId, transactionId: id } = submission;
    const spend = await this.#spendOf(work);
    if (!spend) return report({ type: 'not sent', id });
    const isReplaced = (): boolean =>
      !entry.upload && (pool.lastSeen(sender)?.entries ?? []).every(({ hash }) => hash !== entry.hash);
    // Callers take turns at the budget. If another replica accepted the transaction, its caller is unknown here, so use
    // its last spending plan instead. For a general user, that is the plan of its IP.
    const caller = pool.shares.callerOf(sender, entry.hash) ?? entry.planIds.at(-1) ?? sender;
    const leftMs = entry.awaitsHold ? entry.admittedAtMs + config.HBAR_HOLD_WAIT_MS - clock.now() : Infinity;
    const waitMs = Math.max(0, Math.min(leftMs, LONGEST_WAIT_MS));
    const startedMs = performance.now();
    const { refusal } = await spending.waitAndHold(spend, waitMs, { caller, isAbandoned: isReplaced });
    this.parts.observer?.held?.(spend, { startedMs, refused: refusal !== undefined });
    if (refusal) return reportRefusal(refusal, { id, waitedOut: leftMs <= LONGEST_WAIT_MS }, report);

    await report({ type: 'held', id });
    return isReplaced() && spending.release(holdId, id);
  }

  /** Reserves budget for the transaction, or raises the reserved amount, and then hands the transaction to its node. */
  async send(work: Work, report: Report): Promise<unknown> {
    const { spending, consensus, observer, clock, logger } = this.parts;
    const { entry, submission } = work;
    const { transactionId: id, operation, maxFeeTinybars, node } = submission;
    const spend = await this.#spendOf(work);
    if (!spend) return report({ type: 'not sent', id });
    const holdStartedMs = performance.now();
    const held = await spending.hold(spend, { isNew: submission.phase === 'prepared' && !entry.upload?.hold });
    observer?.held?.(spend, { startedMs: holdStartedMs, refused: held.refusal !== undefined });
    if (held.refusal) return reportRefusal(held.refusal, { id }, report);

    // Report the budget reservation when the caller's answer is due, so that a caller that is waiting only for the
    // reservation does not have to wait for a slow node as well.
    const reportHold = (): void => void report({ type: 'held', id });
    const timer = entry.awaitsHold ? setTimeout(reportHold, Math.max(0, entry.answerAtMs - clock.now())) : undefined;
    const startedMs = performance.now();
    const result = await consensus.submit({ transactionId: id, node, maxFeeTinybars, body: spend.body });
    clearTimeout(timer);

    const code = typeof result === 'object' ? result.status : undefined;
    if (result !== 'not signed') {
      const holdTinybars = spend.amountTinybars;
      observer?.submitted(entry.hash, { transactionId: id, operation, node, code, holdTinybars, startedMs });
      logger.debug({ hash: entry.hash, transactionId: id, node, code }, 'A node was handed a transaction');
    }
    if (typeof result === 'object') learnFromAnswer(result, { entry, submission, body: spend.body }, this.parts);
    const nodeCount = consensus.nodeCount();
    return report({ type: 'answered', id, node, result, nodeCount, leftTinybars: held.leftTinybars });
  }

  /** Whether this replica can sign for the payer. Logs a warning the first time that it cannot. */
  hasKeyFor(payer: string, hash: string): boolean {
    if (this.parts.payers.has(payer)) return true;
    if (!this.#missingKeys.has(payer))
      this.parts.logger.warn(
        { hash, payer },
        "This replica has no key for a transaction's payer, and goes on with its own",
      );
    this.#missingKeys.add(payer);
    return false;
  }

  async #quote(
    sender: string,
    { entry, deletes }: PrepareAction,
  ): Promise<(Quote & { payer: string; feeRaised: boolean }) | Failure> {
    const { reader, fees, congestion, config } = this.parts;
    const { hash, upload, retry } = entry;
    const reusesPrices = (retry?.freeAttempts ?? 0) >= STALE_PRICES.afterAttempts;
    const prices = await fees.lastValid(reusesPrices ? STALE_PRICES.maxAgeMs : undefined);
    const raised = {
      // If the budget had no room for a raised fee, offer the usual fee and let a node say whether it still requires
      // more.
      multiplier: retry?.failure.code === ErrorCode.hbarLimit ? 1n : congestion.feeMultiplier,
      includesGas: retry?.gasUnderpaid,
      minFeeTinybars: retry?.minFeeTinybars,
    };
    const feeRaised = raised.multiplier > 1n || raised.minFeeTinybars !== undefined;
    if (deletes && upload) return { ...quoteDeletion(prices, raised), payer: upload.payer, feeRaised };

    const { transaction, spender } = (await reader.read(sender, hash)) ?? {};
    if (!transaction) {
      // Restoring a queue after Redis has lost writes can bring back an entry that was dropped a moment earlier. Drop
      // it again for the original reason.
      const record = await this.parts.pool.record(hash);
      return record?.state === 'failed' ? record.failure : LOST;
    }
    const sponsor = this.parts.sponsorOf(transaction.to, spender);
    const quoted = quote(transaction, { prices, sponsor, limits: config, uploaded: upload?.length, raised });
    return quoted instanceof RpcError ? failureOf(quoted) : { ...quoted, payer: sponsor.payer, feeRaised };
  }

  /**
   * Builds the request to reserve budget, and the transaction's body. Returns undefined if the submission can no longer
   * be sent.
   */
  async #spendOf({ sender, entry, submission }: Work): Promise<(Spend & { body: TransactionBody }) | undefined> {
    const { pool, reader, spending, clock } = this.parts;
    const { transactionId, operation, holdId, laterTinybars } = submission;
    const signed = operation === 'FileDeleteTransaction' ? undefined : await reader.read(sender, entry.hash);
    const body = bodyOf(submission, signed?.transaction, entry.upload?.fileId);
    const admitted = signed?.spender ?? { ...(await spending.spenderFor(sender, entry.planIds)), keyId: entry.keyId };
    // A transaction that has been sent, or has begun an upload, finishes under the plan terms that it began with.
    const hasStalePlans =
      !isDelivered(submission) && !entry.upload && clock.now() - entry.admittedAtMs > PLANS_FRESH_MS;
    const spender = hasStalePlans ? await spending.refreshed(admitted) : admitted;
    if (!body || !isSendable(submission, clock.now())) return undefined;

    const { gasLimit = 0n, offerTinybars = 0n } = signed?.transaction ?? {};
    const ethereum = operation === 'EthereumTransaction' ? { sender, gasLimit, offerTinybars } : undefined;
    return {
      id: holdId,
      amountTinybars: holdOf(submission),
      closed: laterTinybars === 0n,
      attempt: { transactionId, operation, nodes: nodesOf(submission).length, ethereum },
      body,
      sender,
      spender,
      ethereumHash: entry.hash,
      risk: lossRiskOf({
        bytes: entry.bytes,
        sponsored: entry.sponsoredTinybars > 0n,
        follower: submission.follower,
        retry: pool.lastSeen(sender)?.rejectedNonce === entry.nonce,
      }),
    };
  }

  /**
   * Checks the shared rate limit on followers (transactions sent before the previous nonce has a receipt). While Redis
   * is down the rate cannot be counted, so no follower is sent.
   */
  async #mayFollow(): Promise<boolean> {
    const count = await this.parts.pool.store.countFollower().catch(unlessUnavailable);
    return count !== undefined && count <= FOLLOWERS.perSecond;
  }
}

/**
 * Tells the sender's queue that a transaction's cost did not fit in the budget. The refusal is counted in the metrics
 * only if the transaction is dropped as a result.
 */
async function reportRefusal(
  refusal: BudgetRefusal,
  about: { id: string; waitedOut?: boolean },
  report: Report,
): Promise<void> {
  if (await report({ type: 'not held', ...about, failure: failureOf(refusal.error), final: refusal.final }))
    refusal.count();
}
