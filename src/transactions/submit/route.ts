import { ENVELOPE_BYTES, maxTransactionFee } from '../../budget/fee-bounds.js';
import type { ExchangeRate } from '../../chain/fees/network-fees.js';
import type { Config } from '../../config/load-config.js';
import type { Operation, TransactionBody } from '../../hedera/consensus.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { encodeTransaction } from '../../rpc/transaction-codec.js';
import type { SignedTransaction } from '../precheck/signed-transaction.js';

/** The largest payload of an ordinary Hedera transaction. Only a jumbo transaction can carry more. */
const MAX_ORDINARY_PAYLOAD_BYTES = 6144 - ENVELOPE_BYTES;

/** One of the Hedera transactions that carry an Ethereum transaction. */
export interface Step {
  operation: Operation;
  maxFeeTinybars: bigint;
  /** For a step of a file upload: the range of characters of the call data's hex text that the step carries. */
  slice?: [number, number];
}

export type RouteLimits = Pick<Config, 'JUMBO_TX_ENABLED' | 'FILE_APPEND_CHUNK_SIZE' | 'FILE_APPEND_MAX_CHUNKS'>;

/**
 * Encodes a transaction without its call data, for when the call data is uploaded as a Hedera file. The node puts the
 * call data back before it checks the signature.
 */
const withoutCallData = (transaction: SignedTransaction): Uint8Array =>
  encodeTransaction({ ...transaction, data: '0x' });

/**
 * Lists the Hedera transactions that carry an Ethereum transaction. Usually that is one. If the transaction is too
 * large, the steps are the upload of its call data to a file, the transaction itself, and the deletion of the file.
 * `uploaded` is the number of characters that are in the file already, and the steps for those are left out.
 */
export function planRoute(
  transaction: SignedTransaction,
  { rate, limits, uploaded }: { rate: ExchangeRate; limits: RouteLimits; uploaded?: number },
): Step[] | RpcError {
  const step = (operation: Operation, bytes: number): Step => ({
    operation,
    maxFeeTinybars: maxTransactionFee(operation, bytes, rate),
  });
  const size = transaction.bytes.length;
  const inline = limits.JUMBO_TX_ENABLED || size <= MAX_ORDINARY_PAYLOAD_BYTES;
  if (inline && uploaded === undefined) return [step('EthereumTransaction', size)];

  const { FILE_APPEND_CHUNK_SIZE: chunkSize, FILE_APPEND_MAX_CHUNKS: maxChunks } = limits;
  const characters = transaction.data.length - 2;
  if (characters > chunkSize * maxChunks) {
    return refused(
      `oversized data: call data size ${characters / 2}, limit ${Math.floor((chunkSize * maxChunks) / 2)}`,
    );
  }
  const rest = withoutCallData(transaction).length;
  if (rest > MAX_ORDINARY_PAYLOAD_BYTES) {
    return refused(`oversized data: size without call data ${rest}, limit ${MAX_ORDINARY_PAYLOAD_BYTES}`);
  }

  const uploads: Step[] = [];
  for (let start = uploaded ?? 0; start < characters; start += chunkSize) {
    const end = Math.min(start + chunkSize, characters);
    uploads.push({
      ...step(start === 0 ? 'FileCreateTransaction' : 'FileAppendTransaction', end - start),
      slice: [start, end],
    });
  }
  return [...uploads, step('EthereumTransaction', rest), step('FileDeleteTransaction', 0)];
}

/**
 * Builds the body of a step. Returns undefined if the step needs the signed transaction or the file id and lacks it.
 */
export function bodyOf(
  { operation, slice = [0, 0], allowanceTinybars }: Step & { allowanceTinybars: bigint },
  transaction: SignedTransaction | undefined,
  fileId: string | undefined,
): TransactionBody | undefined {
  if (operation === 'FileDeleteTransaction') return fileId === undefined ? undefined : { operation, fileId };
  if (!transaction) return undefined;
  if (operation === 'EthereumTransaction') {
    const bytes = fileId === undefined ? transaction.bytes : withoutCallData(transaction);
    return { operation, bytes, maxAllowanceTinybars: allowanceTinybars, callDataFileId: fileId };
  }
  const contents = Buffer.from(transaction.data.slice(2).slice(...slice));
  if (operation === 'FileCreateTransaction') return { operation, contents };
  return fileId === undefined ? undefined : { operation, fileId, contents };
}
