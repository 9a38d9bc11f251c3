import { proto } from '@hiero-ledger/proto';
import { decodeEthereum } from '../../engine/ethereum/ethereum-transaction.js';
import { hederaHash } from '../../engine/formats/hedera-hash.js';
import { Signatures } from '../../engine/formats/keys.js';
import { fromLong, numOf } from '../../engine/formats/protobuf.js';
import type { Status } from '../../engine/status.js';
import { fromTransactionId } from '../ledger/records.js';
import type { Envelope } from './envelope.js';
import { TRANSACTION_TYPES } from './services/transaction-types.js';

/**
 * Decodes a submitted transaction, and the inner transactions if it is an atomic batch. Returns a status if the
 * transaction itself cannot be decoded.
 */
export function openEnvelope(transaction: proto.ITransaction): Envelope | Status {
  const envelope = decode(transaction);
  if (typeof envelope === 'string' || !envelope.body.atomicBatch) return envelope;
  const transactions = envelope.body.atomicBatch.transactions ?? [];
  const inner = transactions.map((signedTransactionBytes) => {
    const decoded = decode({ signedTransactionBytes });
    return typeof decoded === 'string' ? decoded : { ...decoded, inBatch: true };
  });
  return { ...envelope, inner };
}

function decode(transaction: proto.ITransaction): Envelope | Status {
  const signedBytes = transaction.signedTransactionBytes ?? new Uint8Array();
  if (signedBytes.length > 0 && (transaction.bodyBytes?.length || transaction.sigMap)) return 'INVALID_TRANSACTION';
  let signed: Pick<proto.ISignedTransaction, 'bodyBytes' | 'sigMap'>;
  let body: proto.TransactionBody;
  try {
    // In the legacy format, which the SDK still uses for query payments, the body and signatures are top-level fields.
    signed = signedBytes.length > 0 ? proto.SignedTransaction.decode(signedBytes) : transaction;
    body = proto.TransactionBody.decode(signed.bodyBytes ?? new Uint8Array());
  } catch {
    return 'INVALID_TRANSACTION';
  }
  // Decoding drops the fields that this version of the protobuf package does not know, so the body then gets shorter.
  if (proto.TransactionBody.encode(body).len < (signed.bodyBytes?.length ?? 0)) return 'TRANSACTION_HAS_UNKNOWN_FIELDS';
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
