import type { proto } from '@hiero-ledger/proto';
import type { EthereumTransaction } from '../../engine/ethereum/ethereum-transaction.js';
import { NANOS_PER_SECOND } from '../../engine/formats/encoding.js';
import type { Signatures } from '../../engine/formats/keys.js';
import { fromLong } from '../../engine/formats/protobuf.js';
import type { Status } from '../../engine/status.js';
import type { TransactionKind } from '../../engine/transaction-kind.js';
import type { TransactionId } from '../ledger/records.js';

/** A Hedera transaction as it was submitted. */
export interface Envelope {
  id: TransactionId;
  kind: TransactionKind;
  node: number;
  maxFee: bigint;
  validSeconds: number;
  body: proto.ITransactionBody;
  signatures: Signatures;
  size: number;
  hash: Buffer;
  /**
   * The Ethereum transaction that this one wraps. Undefined if there is none, or if it cannot be decoded. Call data
   * that is stored in a file is not included.
   */
  ethereum?: EthereumTransaction;
  /** A sender address to use without checking the signature. Never set for a transaction that arrives over gRPC. */
  impersonated?: string;
  /** If this transaction is the payment for a query, the amount that it pays to the node, in tinybar. */
  queryPayment?: bigint;
  /**
   * The transactions that an atomic batch contains, in order. A transaction that cannot be decoded is replaced by its
   * error status. Not set for a batch inside another batch.
   */
  inner?: (Envelope | Status)[];
  /** Whether this transaction is one of the `inner` transactions of an atomic batch. */
  inBatch?: boolean;
  /**
   * Set if a schedule runs this transaction. `id.payer` is then the account that pays, as for any other transaction,
   * but the record is stored under `transactionId`. `triggerId` is the id of the transaction that gave the
   * last signature, and is undefined if the schedule runs at its expiry time.
   */
  schedule?: { num: number; transactionId: TransactionId; triggerId?: TransactionId };
}

/** Returns the most that the payer offers to pay for an Ethereum sender's gas, in tinybar. */
export function allowanceOf({ body }: Envelope): bigint {
  return fromLong(body.ethereumTransaction?.maxGasAllowance);
}

/** Returns the time after which the transaction may no longer reach consensus. */
export function expiryOf({ id, validSeconds }: Envelope): bigint {
  return id.validStart + BigInt(validSeconds) * NANOS_PER_SECOND;
}

/** Returns the id in the transaction's record. For a scheduled transaction, that id names the schedule's creator. */
export function recordedIdOf({ id, schedule }: Envelope): TransactionId {
  return schedule?.transactionId ?? id;
}
