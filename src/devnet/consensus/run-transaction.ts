import type { Origin } from '../../engine/effects.js';
import type { Engine } from '../../engine/engine.js';
import { min } from '../../engine/formats/encoding.js';
import { keyOf } from '../../engine/operations/operation.js';
import type { Fee, Prices } from '../../engine/prices.js';
import type { Draft } from '../../engine/state/draft.js';
import { FEE_ACCOUNT } from '../../engine/state/state.js';
import { NotLoaded } from '../../engine/state/state-source.js';
import type { Status } from '../../engine/status.js';
import { RemoteStateError } from '../../remote-state/mirror-reader.js';
import type { InjectedStatus } from '../injected-status.js';
import type { Ledger, Turn } from '../ledger/ledger.js';
import { formatTransactionId } from '../ledger/records.js';
import { type Envelope, expiryOf } from './envelope.js';
import { feeOf } from './fees.js';
import type { Handling, Outcome } from './handling.js';
import { completeHollowAccounts } from './hollow-accounts.js';
import { nativeRule } from './schedules/native-rule.js';
import { rejectedResult } from './services/ethereum-service.js';
import { runOperation } from './services/operation-service.js';
import { typeOf } from './services/transaction-types.js';

/**
 * A transaction's outcome, plus the fee that was charged for it, either to the account that pays for the transaction or
 * to the node that submitted it.
 */
export interface ChargedOutcome extends Outcome {
  payerFee?: bigint;
  nodeFee?: bigint;
  /** The fee that was charged at first, and refunded because the transaction succeeded. */
  refundedFee?: bigint;
  /** Whether the transaction passed the checks that all kinds share, and so reached its handler. */
  handled?: boolean;
  unknownCode?: number;
}

/** Whether the network's rate limit rejects a transaction, and the failure that a test has injected for it, if any. */
export interface Admission {
  throttled: boolean;
  fault?: InjectedStatus & { ran?: boolean };
}

/** What `runTransaction` needs from the network. */
export interface RunContext {
  ledger: Ledger;
  engine: Engine;
  /** The factor by which congestion multiplies fees. */
  multiplier: bigint;
  admit(envelope: Envelope, draft: Draft): Admission;
}

/** Charges one transaction's fee and runs its handler. The changes are left uncommitted in the turn's draft. */
export async function runTransaction(
  envelope: Envelope,
  turn: Turn & { origin: Origin },
  context: RunContext,
): Promise<ChargedOutcome> {
  const { draft } = turn;
  const { ledger, engine, multiplier } = context;
  const { id, node } = envelope;
  const prices = ledger.rates.prices(draft.at, { multiplier });
  const fee = feeDue(envelope, prices, draft);

  const dueDiligenceFailure = checkDueDiligence(draft, envelope, ledger) ?? checkSolvency(draft, envelope, fee.network);
  // The node should have refused such a transaction, so the node pays for it, unless the transaction is in a batch.
  if (dueDiligenceFailure) {
    return { status: dueDiligenceFailure, nodeFee: envelope.inBatch ? 0n : chargeUpTo(draft, node, fee.network) };
  }
  const duplicate = !envelope.schedule && ledger.archive.entriesById.has(formatTransactionId(id));
  const refusal = duplicate ? 'DUPLICATE_TRANSACTION' : checkSolvency(draft, envelope, fee.total);
  const { throttled, fault }: Admission = refusal ? { throttled: false } : context.admit(envelope, draft);
  const status = refusal ?? (throttled ? 'THROTTLED_AT_CONSENSUS' : undefined);
  // A payer that has no key yet gets its key even if the transaction is refused here. If the transaction has a `rule`
  // and runs, `runOperation` gives the key instead.
  if (status ?? !typeOf(envelope)?.rule) completeHollowAccounts(draft, envelope, [draft.get(id.payer)]);
  // A transaction that is refused here does not run, but still pays the node's and the network's parts of its fee. As
  // on Hedera, that charge can exceed the transaction's maximum fee.
  if (status) return { status, payerFee: chargeUpTo(draft, id.payer, fee.nodeAndNetwork) };

  chargeUpTo(draft, id.payer, fee.total);
  const { chainId, prague, type4 } = ledger;
  const gasExhausted = fault?.status === 'CONSENSUS_GAS_EXHAUSTED' && !fault.ran;
  const haltWith = fault?.ran && fault.status !== 'SUCCESS' ? fault.status : undefined;
  const network = { chainId, prague, type4, engine, nativeRule, gasExhausted, haltWith };
  const handling = { ...turn, envelope, prices, network };
  const outcome = fault && !fault.ran && !gasExhausted ? failWith(handling, fault.status) : await handle(handling);
  const unknownCode = outcome.status === 'UNKNOWN' ? fault?.unknownCode : undefined;
  const refundedFee = refundIfFree(handling, outcome, fee);
  const senderGas = (outcome.senderGas ?? 0n) + keepUnusedGas(handling, outcome);
  return { ...outcome, senderGas, unknownCode, handled: true, refundedFee, payerFee: fee.total - refundedFee };
}

/** Charges a fee, or the account's whole balance if that is less. Returns the amount that was charged. */
export function chargeUpTo(draft: Draft, account: number, amount: bigint): bigint {
  const charged = min(amount, draft.find(account)?.balance ?? 0n);
  draft.move(charged, { from: account, to: FEE_ACCOUNT });
  return charged;
}

async function handle(handling: Handling): Promise<Outcome> {
  const { draft, envelope } = handling;
  if (envelope.body.batchKey && !envelope.inBatch) return { status: 'BATCH_KEY_SET_ON_NON_INNER_TRANSACTION' };
  const { rule, subject, run, keepsChangesOnFailure } = typeOf(envelope) ?? {};
  const mark = draft.mark();
  try {
    const outcome: Outcome = (rule ? runOperation(handling, rule, subject) : await run?.(handling)) ?? {
      status: 'NOT_SUPPORTED',
    };
    // Undo a failed transaction's changes. For a kind that has a `rule`, `runOperation` has already done that.
    if (outcome.status !== 'SUCCESS' && !rule && !keepsChangesOnFailure) draft.rollBack(mark);
    return outcome;
  } catch (error) {
    // A fork that cannot read its remote network must not record a failure that the real network would not have had.
    if (error instanceof NotLoaded || error instanceof RemoteStateError) throw error;
    // As on a real node, an unexpected exception fails only this transaction.
    process.emitWarning(error instanceof Error ? error : String(error));
    draft.rollBack(mark);
    return { status: 'FAIL_INVALID' };
  }
}

/** Fails a transaction with a status that a test has injected. */
function failWith({ envelope, draft }: Handling, status: Status): Outcome {
  const result = rejectedResult(envelope, draft);
  // Mark a WRONG_NONCE result as unlisted, because the mirror node leaves those out of its lists of contract results.
  return { status, result: result && { ...result, listed: status !== 'WRONG_NONCE' } };
}

/** A schedule that a signature triggers runs as part of that signing transaction, so it pays only the service fee. */
function feeDue(envelope: Envelope, prices: Prices, draft: Draft): Fee {
  const fee = feeOf(envelope, prices, draft.state);
  if (!isTriggered(envelope)) return fee;
  return { network: 0n, nodeAndNetwork: 0n, total: fee.total - fee.nodeAndNetwork };
}

const isTriggered = ({ schedule }: Envelope): boolean => schedule?.triggerId !== undefined;

/** Checks a transaction's time and its payer, either of which may have become invalid since a node accepted it. */
function checkDueDiligence(draft: Draft, envelope: Envelope, { clock }: Ledger): Status | undefined {
  const { id, signatures, schedule, inBatch } = envelope;
  if (!schedule && clock.forExpiry(draft.at) > expiryOf(envelope)) return 'TRANSACTION_EXPIRED';
  const payer = draft.find(id.payer);
  if (!payer) return 'PAYER_ACCOUNT_NOT_FOUND';
  // Hedera does not check whether a schedule's payer is deleted. Such a payer has no HBAR, and fails for that reason.
  if (payer.deleted && !schedule) return 'PAYER_ACCOUNT_DELETED';
  // Check the payer's signature again in two cases. In a batch, an earlier transaction may have changed the payer's
  // key. And a schedule that runs at its expiry time may never have been signed by its payer.
  if ((inBatch ?? schedule) && !signatures.keyOf({ ...payer, key: keyOf(payer) })) return 'INVALID_PAYER_SIGNATURE';
  return undefined;
}

function checkSolvency(draft: Draft, envelope: Envelope, amount: bigint): Status | undefined {
  // Inside a batch, Hedera does not enforce a transaction's maximum fee at this point. The node that received the batch
  // has checked that maximum, but only against the node fee plus the network fee.
  if (envelope.maxFee < amount && !envelope.inBatch) return 'INSUFFICIENT_TX_FEE';
  return draft.get(envelope.id.payer).balance < amount ? 'INSUFFICIENT_PAYER_BALANCE' : undefined;
}

/**
 * Takes back the refund for unused gas from a schedule that a signature triggered, because Hedera charges such a call
 * for its whole gas limit. Returns the amount.
 */
function keepUnusedGas({ draft, envelope }: Handling, { result, senderGas = 0n }: Outcome): bigint {
  if (!isTriggered(envelope) || !result?.run) return 0n;
  return chargeUpTo(draft, envelope.id.payer, result.run.senderShare - senderGas);
}

/** Refunds the fee of a successful Ethereum transaction. Returns the amount that was refunded. */
function refundIfFree({ draft, envelope }: Handling, { status, result }: Outcome, fee: Fee): bigint {
  if (envelope.kind !== 'ETHEREUMTRANSACTION' || status !== 'SUCCESS' || !result?.run) return 0n;
  draft.move(fee.total, { from: FEE_ACCOUNT, to: envelope.id.payer });
  return fee.total;
}
