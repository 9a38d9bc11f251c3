import { proto } from '@hiero-ledger/proto';
import { decodeEthereum, type EthereumTransaction } from '../../engine/ethereum/ethereum-transaction.js';
import { hederaHash } from '../../engine/formats/hedera-hash.js';
import { Signatures } from '../../engine/formats/keys.js';
import { fromLong, numOf } from '../../engine/formats/protobuf.js';
import type { Status } from '../../engine/status.js';
import type { TransactionKind } from '../../engine/transaction-kind.js';
import { type TransactionId, fromTransactionId } from '../ledger/records.js';
import { TRANSACTION_TYPES } from './services/transaction-types.js';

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
}

export function openEnvelope(transaction: proto.ITransaction): Envelope | Status {
  const signedBytes = transaction.signedTransactionBytes ?? new Uint8Array();
  let signed: Pick<proto.ISignedTransaction, 'bodyBytes' | 'sigMap'>;
  let body: proto.TransactionBody;
  try {
    // In the legacy format, which the SDK still uses for query payments, the body and signatures are top-level fields.
    signed = signedBytes.length > 0 ? proto.SignedTransaction.decode(signedBytes) : transaction;
    body = proto.TransactionBody.decode(signed.bodyBytes ?? new Uint8Array());
  } catch {
    return 'INVALID_TRANSACTION';
  }
  if (!signed.bodyBytes?.length || !body.data) return 'INVALID_TRANSACTION_BODY';
  const id = fromTransactionId(body.transactionID);
  if (!id) return 'INVALID_TRANSACTION_ID';
  const kind = TRANSACTION_TYPES.find(({ field }) => field === body.data)?.kind;
  if (!kind) return 'NOT_SUPPORTED';
  const bytes = signedBytes.length > 0 ? signedBytes : proto.SignedTransaction.encode(signed).finish();
  const ethereumData = body.ethereumTransaction?.ethereumData;
  return {
    id,
    kind,
    node: numOf(body.nodeAccountID, body.nodeAccountID?.accountNum),
    maxFee: fromLong(body.transactionFee),
    validSeconds: Number(fromLong(body.transactionValidDuration?.seconds)),
    body,
    signatures: new Signatures(signed.bodyBytes, signed.sigMap?.sigPair ?? []),
    size: bytes.length,
    hash: hederaHash(bytes),
    ethereum: ethereumData ? decodeEthereum(ethereumData) : undefined,
  };
}
