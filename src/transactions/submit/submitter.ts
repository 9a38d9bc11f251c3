import type { Logger } from 'pino';
import type { BudgetRefusal, HbarLimitService, Spend } from '../../budget/hbar-limit-service.js';
import type { Spender } from '../../budget/plans/spending-plan.js';
import { boundedMap } from '../../cache/bounded-map.js';
import type { NetworkFees } from '../../chain/fees/network-fees.js';
import type { Config } from '../../config/load-config.js';
import type { Consensus, TransactionBody } from '../../hedera/consensus.js';
import { expiryMsOf } from '../../hedera/transaction-id.js';
import { RpcError, UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { sleep } from '../../rpc/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Event } from '../pool/events.js';
import { failureOf, OPERATOR_CODES, type Failure } from '../pool/failure.js';
import type { Action } from '../pool/next-actions.js';
import type { Pool } from '../pool/pool.js';
import { nodeCountOf, holdOf, type Entry, type Submission } from '../pool/queue.js';
import type { SponsorOf } from '../precheck/gas-terms.js';
import { readSignedTransaction, type SignedTransaction } from '../precheck/signed-transaction.js';
import type { SendObserver } from '../send-observer.js';
import { boundOf, quote, quoteDeletion, type Quote } from './quote.js';
import { bodyOf, type RouteLimits } from './route.js';
import type { TransactionIds } from './transaction-ids.js';

export interface SubmitterParts {
  pool: Pool;
  spending: HbarLimitService;
  consensus: Consensus;
  fees: Pick<NetworkFees, 'lastValid'>;
  ids: TransactionIds;
  config: RouteLimits & Pick<Config, 'HBAR_HOLD_WAIT_MS'>;
  sponsorOf: SponsorOf;
  observer?: SendObserver;
  /** The accounts whose keys this replica has. */
  payers: ReadonlySet<string>;
  clock: Clock;
  logger: Logger;
}

/** Tells the queue what has happened, and gives whether that has ended the transaction. */
export type Report = (event: Event) => Promise<boolean>;

interface Work {
  sender: string;
  entry: Entry;
  submission: Submission;
}

/** Nodes refuse an id with less than 10 s to live. */
const LAST_SEND_BEFORE_EXPIRY_MS = 12_000;
/** After a longer wait for room, too little of the id's life would be left, so a new one is made. */
const LONGEST_WAIT_MS = 7000;
/** The replica that admitted a transaction writes it back within this time, if Redis has lost it. */
const WRITE_BACK_MS = 3000;
/** After this long in the queue, a transaction's plans are read again, since they may have been changed. */
const TERMS_FRESH_MS = 1000;
/** Of all series in the pool, so that they leave the nodes' throttles to other senders. The first in line is exempt. */
const FOLLOWERS = { perSecond: 100, askAgainMs: 250 };

const LOST = failureOf(new UnavailableError('Redis', 'it lost the transaction; send it again'));

export const isSendable = ({ transactionId }: Submission, nowMs: number): boolean =>
  nowMs < expiryMsOf(transactionId) - LAST_SEND_BEFORE_EXPIRY_MS;

/** Takes a queued transaction to a node: note the id, hold, then send. */
export class Submitter {
  /** Saves recovering a sender twice. */
  readonly #decoded = boundedMap<SignedTransaction>(500);
  readonly #missingKeys = new Set<string>();

  constructor(private readonly parts: SubmitterParts) {}

  remember(transaction: SignedTransaction): void {
    if (transaction.bytes.length <= 4096) this.#decoded.set(transaction.hash, transaction);
  }

  /** Chooses the payer, the caps and the hold, at this moment's price. */
  async prepare(sender: string, action: Action & { type: 'prepare' }, report: Report): Promise<unknown> {
    const { consensus, ids, clock } = this.parts;
    const { hash, upload, retry } = action.entry;
    const about = { hash, deletes: action.deletes ? upload?.fileId : undefined };
    if (upload && !this.hasKeyFor(upload.payer, hash)) return report({ type: 'file lost', ...about });
    if (action.follower && !(await this.#mayFollow())) return sleep(FOLLOWERS.askAgainMs);
    const [terms] = await Promise.all([this.#quote(sender, action), consensus.connect()]);
    if ('code' in terms) return report({ type: 'refused', ...about, failure: terms });
    const [step, ...later] = terms.steps;
    if (!step) throw new Error('A route has no steps');

    // A file can only be changed by the payer that made it.
    const transactionId = await ids.next(upload?.payer ?? terms.payer);
    const submission = {
      ...{ transactionId, operation: step.operation, slice: step.slice, maxFeeTinybars: step.maxFeeTinybars },
      allowanceTinybars: terms.allowanceTinybars,
      holdId: upload?.hold?.id ?? transactionId,
      holdTinybars: (upload?.hold?.usedTinybars ?? 0n) + boundOf(terms.steps),
      laterTinybars: boundOf(later),
      ...{ nodes: [], nextNode: consensus.pickNode(retry?.nodes ?? []), sentAtMs: clock.now() },
    };
    return report({ type: 'prepared', ...about, submission });
  }

  /** The transaction can still be replaced meanwhile, so it leaves only once the queue has heard of the hold. */
  async wait(work: Work, report: Report): Promise<unknown> {
    const { spending, pool, config, clock } = this.parts;
    const { holdId, transactionId: id } = work.submission;
    const spend = await this.#spendOf(work);
    if (!spend) return report({ type: 'not sent', id });
    const { awaitsHold, admittedAtMs } = work.entry;
    const leftMs = awaitsHold ? admittedAtMs + config.HBAR_HOLD_WAIT_MS - clock.now() : Infinity;
    const { refusal } = await spending.waitAndHold(spend, Math.max(0, Math.min(leftMs, LONGEST_WAIT_MS)));
    if (refusal) return reportRefusal(refusal, { id, waitedOut: leftMs <= LONGEST_WAIT_MS }, report);

    await report({ type: 'held', id });
    const entries = pool.lastSeen(work.sender)?.entries ?? [];
    const isReplaced = !work.entry.upload && entries.every(({ hash }) => hash !== work.entry.hash);
    return isReplaced && spending.release(holdId, id);
  }

  async send(work: Work, report: Report): Promise<unknown> {
    const { spending, consensus, clock, logger } = this.parts;
    const { entry, submission } = work;
    const { transactionId: id, maxFeeTinybars, nextNode: node = '' } = submission;
    const spend = await this.#spendOf(work);
    if (!spend) return report({ type: 'not sent', id });
    const isNew = submission.waiting === undefined && submission.nodes.length === 0 && !entry.upload?.hold;
    const held = await spending.hold(spend, { isNew });
    if (held.refusal) return reportRefusal(held.refusal, { id }, report);

    // A caller that only waits for the hold need not wait for a slow node too.
    const tell = (): void => void report({ type: 'held', id });
    const timer = entry.awaitsHold ? setTimeout(tell, Math.max(0, entry.answerAtMs - clock.now())) : undefined;
    const code = await consensus.submit({ transactionId: id, node, maxFeeTinybars, body: spend.body });
    clearTimeout(timer);

    const fields = { hash: entry.hash, transactionId: id, node, code };
    this.parts.observer?.submitted(entry.hash, {
      ...fields,
      operation: submission.operation,
      holdTinybars: spend.amountTinybars,
    });
    if (OPERATOR_CODES.has(code ?? '') && (entry.retry?.free ?? 0) % 60 === 0)
      logger.error(fields, "The network refuses the payer: check its balance, its key and this machine's clock");
    else logger.debug(fields, 'A node was handed a transaction');
    return report({ type: 'answered', id, node, code, leftTinybars: held.leftTinybars });
  }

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
    { entry, deletes }: Action & { type: 'prepare' },
  ): Promise<(Quote & { payer: string }) | Failure> {
    const { fees, config } = this.parts;
    const { hash, upload, retry: { feeRaises } = {} } = entry;
    const prices = await fees.lastValid();
    if (deletes && upload) return { ...quoteDeletion(prices, feeRaises), payer: upload.payer };
    const { transaction, spender } = (await this.#read(sender, hash)) ?? {};
    if (!transaction) {
      // A write-back may have brought back one that was dropped a moment before.
      const record = await this.parts.pool.record(hash);
      return record?.state === 'failed' ? record.failure : LOST;
    }
    const sponsor = this.parts.sponsorOf(transaction.to, spender);
    const terms = quote(transaction, { prices, sponsor, limits: config, uploaded: upload?.length, feeRaises });
    return terms instanceof RpcError ? failureOf(terms) : { ...terms, payer: sponsor.payer };
  }

  /** Undefined if the submission can no longer be sent. */
  async #spendOf({ sender, entry, submission }: Work): Promise<(Spend & { body: TransactionBody }) | undefined> {
    const { transactionId, operation, holdId, laterTinybars } = submission;
    const signed = operation === 'FileDeleteTransaction' ? undefined : await this.#read(sender, entry.hash);
    const body = bodyOf(submission, signed?.transaction, entry.upload?.fileId);
    const { spending, clock } = this.parts;
    const admitted = signed?.spender ?? (await spending.spenderFor(sender, entry.planIds));
    // What has left, or has a file, ends under the terms that it began with.
    const isStale = submission.nodes.length === 0 && !entry.upload && clock.now() - entry.admittedAtMs > TERMS_FRESH_MS;
    const spender = isStale ? await spending.refreshed(admitted) : admitted;
    if (!body || !isSendable(submission, clock.now())) return undefined;
    const { gasLimit = 0n, offerTinybars = 0n } = signed?.transaction ?? {};
    const ethereum = operation === 'EthereumTransaction' ? { sender, gasLimit, offerTinybars } : undefined;
    const attempt = { transactionId, operation, nodes: nodeCountOf(submission), ethereum };
    const amounts = { amountTinybars: holdOf(submission), closed: laterTinybars === 0n };
    return { id: holdId, ...amounts, attempt, body, sender, spender, ethereumHash: entry.hash };
  }

  async #read(
    sender: string,
    hash: string,
  ): Promise<{ transaction: SignedTransaction; spender?: Spender } | undefined> {
    const read = (): ReturnType<Pool['pending']> => this.parts.pool.pending(sender, hash);
    const record = (await read()) ?? (await sleep(WRITE_BACK_MS).then(read));
    const transaction = record && (this.#decoded.get(hash) ?? readSignedTransaction(record.raw));
    if (!transaction || transaction instanceof RpcError) return undefined;
    this.remember(transaction);
    return { transaction, spender: record.spender };
  }

  /** Without Redis nobody can count, so a series goes one by one. */
  async #mayFollow(): Promise<boolean> {
    const count = await this.parts.pool.store.countFollower().catch(unlessUnavailable);
    return count !== undefined && count <= FOLLOWERS.perSecond;
  }
}

async function reportRefusal(
  refusal: BudgetRefusal,
  about: { id: string; waitedOut?: boolean },
  report: Report,
): Promise<void> {
  if (await report({ type: 'not held', ...about, failure: failureOf(refusal.error), final: refusal.final }))
    refusal.count();
}
