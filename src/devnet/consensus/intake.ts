import type { proto } from '@hiero-ledger/proto';
import { accountRef, fromLong, toLong } from '../../engine/formats/protobuf.js';
import { paysNoFees } from '../../engine/prices.js';
import { getOrAdd } from '../../engine/state/history.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { type Status, codeOf } from '../../engine/status.js';
import type { Submission } from '../controls/node-controls.js';
import type { Ledger } from '../ledger/ledger.js';
import { formatTransactionId } from '../ledger/records.js';
import { RecentLog } from '../recent-log.js';
import { AcceptedIds } from './accepted-ids.js';
import type { Consensus } from './consensus.js';
import { allowanceOf, type Envelope } from './envelope.js';
import { openEnvelope } from './open-envelope.js';
import { precheck, type PrecheckResult } from './precheck.js';
import type { NodeEndpoint, QueryMethod } from './queries/query-method.js';
import { checkQueryPayment } from './query-payment.js';

// A query's `responseType` says whether it asks for the answer or for its cost, and whether it also wants a proof.
const COST_ANSWER = 2;
const WITH_STATE_PROOF = [1, 3];

/**
 * A failure that a test injects after the node has accepted a transaction. With `lose`, the transaction never reaches
 * consensus. With `reorder`, it overtakes the previous transaction.
 */
export type PoolFault = 'lose' | 'reorder';

interface SubmitOptions {
  jumbo?: boolean;
  poolFault?: PoolFault;
  /** Runs if the precheck passes. Returns a status to refuse the transaction. */
  extraCheck?: () => Status | undefined;
}

/** One node's processing of incoming transactions and queries. */
export class Intake {
  readonly submissions = new RecentLog<Submission>();
  readonly #pending: AcceptedIds;
  /** Accepted transactions, in the order in which they will reach consensus. */
  readonly #pool: Envelope[] = [];

  constructor(
    private readonly node: number,
    private readonly ledger: Ledger,
    private readonly consensus: Consensus,
    private readonly nodes: readonly NodeEndpoint[],
  ) {
    this.#pending = new AcceptedIds(ledger);
  }

  /**
   * Validates a transaction as a node does on receiving it (the precheck), and queues it for consensus if it passes.
   * Without a consensus delay, this resolves only after the transaction is in the ledger.
   */
  async submit(
    envelope: Envelope,
    { jumbo = false, poolFault, extraCheck }: SubmitOptions = {},
  ): Promise<PrecheckResult> {
    const runPrecheck = this.#preparePrecheck(envelope, { jumbo });
    const result = await whenLoaded((): PrecheckResult => {
      const checked = runPrecheck();
      if (checked.status !== 'OK') return checked;
      const status = extraCheck?.() ?? 'OK';
      if (status === 'OK') this.#pending.add(envelope);
      return { status };
    });
    this.logSubmission(envelope, result.status);
    if (result.status !== 'OK') return result;
    if (poolFault === 'lose') {
      // Simulate a lost transaction: leave its id in `#pending` without queuing it, so that receipt queries return
      // UNKNOWN until the id expires.
      this.#pending.deleteAfterExpiry(envelope);
      return result;
    }
    this.#pool.splice(poolFault === 'reorder' ? -1 : this.#pool.length, 0, envelope);
    // Execute the oldest transaction in `#pool`, which need not be this one. Otherwise, after a test shortens the
    // consensus delay, a later transaction would overtake an earlier one.
    let oldest = envelope;
    const recorded = this.consensus
      .order(() => (oldest = this.#pool.shift() ?? envelope))
      .finally(() => this.#pending.delete(oldest));
    if (this.consensus.delayMs === 0) await recorded;
    // The sender already has its answer, so a fork's failure to fetch remote state can only be reported as a warning.
    else recorded.catch((error: unknown) => process.emitWarning(error instanceof Error ? error : String(error)));
    return result;
  }

  logSubmission(envelope: Envelope, precheck: string): void {
    const { id, kind, maxFee, ethereum } = envelope;
    this.submissions.add({
      transactionId: formatTransactionId(id),
      kind,
      precheck,
      maxFeeTinybars: maxFee,
      ...(ethereum && { maxGasAllowanceTinybars: allowanceOf(envelope), ethereumHash: ethereum.hash }),
    });
  }

  async query(method: QueryMethod, query: proto.IQuery): Promise<proto.IResponse> {
    const { ledger } = this;
    const { payment, responseType } = query[method.request]?.header ?? {};
    if (WITH_STATE_PROOF.includes(Number(responseType))) return responseOf(method, 'NOT_SUPPORTED', { responseType });
    const cost = await whenLoaded(() => method.cost?.(ledger.rates.prices(ledger.clock.nanos()), query, ledger) ?? 0n);
    const envelope = method.cost && payment ? openEnvelope(payment) : 'INVALID_QUERY_HEADER';
    const payer = typeof envelope === 'string' ? undefined : envelope.id.payer;
    const context = { ledger, nodes: this.nodes, scheduler: this.consensus.scheduler, pending: this.#pending, payer };
    const answer = await whenLoaded(() => method.answer(query, context));
    const asksCost = Number(responseType) === COST_ANSWER;
    // As on Hedera, the payment is taken even if the query then turns out to be invalid.
    const status = method.cost && !asksCost ? await this.#takePayment(envelope, cost) : 'OK';
    if (status !== 'OK') return responseOf(method, status, { cost: toLong(cost) });
    if (typeof answer === 'string') return responseOf(method, answer, { responseType });
    if (asksCost) return responseOf(method, 'OK', { responseType, cost: toLong(cost) });
    return responseOf(method, answer.failure ?? 'OK', { cost: toLong(0) }, answer);
  }

  /**
   * Returns a function that runs the precheck. A fork runs that function again after fetching missing state, and the
   * transaction still counts only once against the throttles.
   */
  #preparePrecheck(envelope: Envelope, { jumbo = false } = {}): () => PrecheckResult {
    const admissions = new Map<Envelope, boolean>();
    const admit = (one: Envelope): boolean =>
      getOrAdd(admissions, one, () => this.consensus.ingestThrottles(this.node)?.admit(one) ?? true);
    // Nodes do not see each other's pending transactions. If another node has accepted the same transaction id, this
    // node reports a duplicate only after that transaction has reached consensus.
    const isDuplicate = (one: Envelope): boolean => {
      const id = formatTransactionId(one.id);
      return this.#pending.has(id) || this.ledger.archive.entriesById.has(id);
    };
    const congestionMultiplier = this.consensus.congestion.precheck;
    const context = { node: this.node, jumbo, isDuplicate, admit, congestionMultiplier };
    return () => precheck(envelope, context, this.ledger);
  }

  /** Validates and submits the HBAR transfer that pays this node for a query. Like any transfer, it has its own fee. */
  async #takePayment(envelope: Envelope | Status, cost: bigint): Promise<Status> {
    if (typeof envelope === 'string') return envelope;
    // An administrator's queries are free. Its payment only proves who is asking, and never reaches consensus.
    if (paysNoFees(envelope.id.payer)) return (await whenLoaded(this.#preparePrecheck(envelope))).status;
    const lines = envelope.body.cryptoTransfer?.transfers?.accountAmounts ?? [];
    const queryPayment = fromLong(lines.find(({ accountID }) => accountRef(accountID) === this.node)?.amount);
    const extraCheck = (): Status | undefined => checkQueryPayment(envelope, cost, this.ledger);
    return (await this.submit({ ...envelope, queryPayment }, { extraCheck })).status;
  }
}

export function responseOf(
  method: QueryMethod,
  status: Status,
  header: proto.IResponseHeader = {},
  answer: object = {},
): proto.IResponse {
  return { [method.response]: { ...answer, header: { nodeTransactionPrecheckCode: codeOf(status), ...header } } };
}
