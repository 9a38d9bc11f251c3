import { checkContractForm } from '../../engine/ethereum/native-call.js';
import { max, NANOS_PER_MS, NANOS_PER_SECOND } from '../../engine/formats/encoding.js';
import { fromLong, plainAccountNum } from '../../engine/formats/protobuf.js';
import { attempt } from '../../engine/operations/operation.js';
import { paysNoFees, type Prices } from '../../engine/prices.js';
import { Draft } from '../../engine/state/draft.js';
import type { Status } from '../../engine/status.js';
import type { Ledger } from '../ledger/ledger.js';
import { allowanceOf, type Envelope, expiryOf } from './envelope.js';
import { feeOf } from './fees.js';
import { checkBatchForm, innerOf } from './services/batch-service.js';
import { checkEthereum } from './services/ethereum-service.js';
import { checkFeeLimits } from './services/topic-service.js';
import { typeOf } from './services/transaction-types.js';
import { usesHooks } from './unsupported.js';

export const MAX_BYTES = 6144;
export const MAX_JUMBO_BYTES = 133_120;
const MAX_MEMO_BYTES = 100;
const MIN_VALID_SECONDS = 15;
const MAX_VALID_SECONDS = 180;
const MIN_REMAINING = 10n * NANOS_PER_SECOND;

interface PrecheckContext {
  node: number;
  /**
   * Whether the transaction arrived through `callEthereum`, the only gRPC method that accepts jumbo transactions (those
   * larger than `MAX_BYTES`).
   */
  jumbo: boolean;
  isDuplicate(envelope: Envelope): boolean;
  /** Reserves capacity in the node's throttles. Returns false if they are full. */
  admit(envelope: Envelope): boolean;
  congestionMultiplier: bigint;
}

export interface PrecheckResult {
  status: Status;
  /**
   * The minimum fee for the transaction. Set only if the transaction is refused because its maximum fee, or the balance
   * of the account that pays for it, is too low.
   */
  costTinybars?: bigint;
}

/** Runs a node's checks before it accepts a transaction, in the same order as a real node. A refusal costs nothing. */
export function precheck(envelope: Envelope, context: PrecheckContext, ledger: Ledger): PrecheckResult {
  // Check each inner transaction of a batch too. Every one of them is checked against the state before the batch.
  for (const transaction of [envelope, ...innerOf(envelope)]) {
    const result = precheckOne(transaction, context, ledger);
    if (result.status !== 'OK') return result;
  }
  return { status: 'OK' };
}

function precheckOne(envelope: Envelope, context: PrecheckContext, ledger: Ledger): PrecheckResult {
  const refusal = checkTransaction(envelope, context, ledger);
  if (refusal) return { status: refusal };

  const payer = ledger.state.account(envelope.id.payer);
  if (!payer || payer.contract) return { status: 'PAYER_ACCOUNT_NOT_FOUND' };
  if (payer.deleted) return { status: 'PAYER_ACCOUNT_DELETED' };
  if (!envelope.signatures.keyOf(payer)) return { status: 'INVALID_SIGNATURE' };
  if (paysNoFees(payer.num)) return { status: 'OK' };
  const prices = ledger.rates.prices(ledger.clock.nanos(), { multiplier: context.congestionMultiplier });
  const fee = feeOf(envelope, prices, ledger.state).nodeAndNetwork;
  if (envelope.maxFee < fee) return { status: 'INSUFFICIENT_TX_FEE', costTinybars: fee };
  const isSolvent = payer.balance >= fee + max(spendingOf(envelope, prices), 0n);
  return isSolvent ? { status: 'OK' } : { status: 'INSUFFICIENT_PAYER_BALANCE', costTinybars: fee };
}

/** Returns the most that a transaction can take from its payer besides the fee, in tinybar. */
function spendingOf(envelope: Envelope, prices: Prices): bigint {
  const { cryptoCreateAccount, cryptoTransfer, contractCall: call, contractCreateInstance: deployment } = envelope.body;
  if (cryptoCreateAccount) return fromLong(cryptoCreateAccount.initialBalance);
  if (call) return fromLong(call.amount) + fromLong(call.gas) * prices.gas;
  if (deployment) return fromLong(deployment.initialBalance) + fromLong(deployment.gas) * prices.gas;
  if (!cryptoTransfer) return allowanceOf(envelope);
  const lines = cryptoTransfer.transfers?.accountAmounts ?? [];
  return -fromLong(lines.find(({ accountID }) => plainAccountNum(accountID) === envelope.id.payer)?.amount);
}

/** Runs the checks on the fields that all transactions have, which need neither the state nor the time. */
function checkCommonFields({ id, body, signatures, maxFee }: Envelope): Status | undefined {
  if (signatures.haveAmbiguousKeys()) return 'KEY_PREFIX_MISMATCH';
  if (id.payer <= 0) return 'PAYER_ACCOUNT_NOT_FOUND';
  // Only the network may set these fields, on the transactions that it derives from another one.
  if (body.transactionID?.scheduled || body.transactionID?.nonce) return 'TRANSACTION_ID_FIELD_NOT_ALLOWED';
  if (Buffer.byteLength(body.memo ?? '') > MAX_MEMO_BYTES) return 'MEMO_TOO_LONG';
  if (body.memo?.includes('\0')) return 'INVALID_ZERO_BYTE_IN_STRING';
  return checkFeeLimits(body) ?? (BigInt.asIntN(64, maxFee) < 0n ? 'INSUFFICIENT_TX_FEE' : undefined);
}

function checkTransaction(envelope: Envelope, context: PrecheckContext, ledger: Ledger): Status | undefined {
  const now = ledger.clock.nanos();
  const { id, kind, size, validSeconds, body } = envelope;
  const isEthereum = kind === 'ETHEREUMTRANSACTION';
  if (size > (isEthereum && context.jumbo ? MAX_JUMBO_BYTES : MAX_BYTES)) return 'TRANSACTION_OVERSIZE';
  const invalidField = checkCommonFields(envelope);
  if (invalidField) return invalidField;
  if (envelope.node !== context.node && !envelope.inBatch) return 'INVALID_NODE_ACCOUNT';
  if (validSeconds < MIN_VALID_SECONDS || validSeconds > MAX_VALID_SECONDS) return 'INVALID_TRANSACTION_DURATION';
  if (expiryOf(envelope) - MIN_REMAINING < ledger.clock.forExpiry(now)) return 'TRANSACTION_EXPIRED';
  // Refuse a transaction that is dated in the future, with two exceptions. The devnet's clock counts whole
  // milliseconds, so `validStart`, which is in nanoseconds, may be up to 1 ms ahead. And the SDK dates transactions by
  // the real clock, which is ahead of the network's clock on a fork of an old block.
  if (id.validStart >= max(now, BigInt(Date.now()) * NANOS_PER_MS) + NANOS_PER_MS) return 'INVALID_TRANSACTION_START';
  if (context.isDuplicate(envelope)) return 'DUPLICATE_TRANSACTION';
  if (usesHooks(body)) return 'HOOKS_NOT_ENABLED';
  if (!context.admit(envelope)) return 'BUSY';
  if (kind === 'ATOMICBATCH') return checkBatchForm(envelope);
  return isEthereum ? checkEthereum(envelope, ledger) : checkNative(envelope, ledger);
}

/**
 * Runs the checks on a non-Ethereum transaction that need no chain state. Those checks are part of `rule`, the function
 * that executes the transaction. So run `rule` without committing, and report its failure only if it is marked
 * `malformed`.
 */
function checkNative(envelope: Envelope, { state, prague, blocks }: Ledger): Status | undefined {
  const { id, body } = envelope;
  if (body.contractCall ?? body.contractCreateInstance) return checkContractForm(body, prague);
  const { rule, check } = typeOf(envelope) ?? {};
  const draft = new Draft(state, blocks.upcoming().to);
  if (check) return check(body, draft);
  if (!rule || !state.account(id.payer)) return undefined;
  const { status, malformed } = attempt(draft, { payer: id.payer, meets: () => false }, (op) => rule(op, body));
  return malformed ? status : undefined;
}
