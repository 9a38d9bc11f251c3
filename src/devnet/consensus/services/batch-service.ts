import { isValidKey } from '../../../engine/formats/keys.js';
import { attempt, ensure, type Operation } from '../../../engine/operations/operation.js';
import type { Status } from '../../../engine/status.js';
import type { TransactionKind } from '../../../engine/transaction-kind.js';
import { formatTransactionId } from '../../ledger/records.js';
import type { Envelope } from '../envelope.js';
import { authorityOf } from './operation-service.js';
import type { TransactionType } from './transaction-type.js';

const MAX_TRANSACTIONS = 50;
const FORBIDDEN_KINDS: TransactionKind[] = ['ATOMICBATCH', 'SCHEDULECREATE', 'SCHEDULESIGN'];
/**
 * Every transaction names the node that may accept it. An inner transaction of a batch must name account 0.0.0, so that
 * no node accepts it outside a batch.
 */
const NO_NODE = 0;

/**
 * An atomic batch contains other signed transactions, which either all succeed or are all reverted. This handler
 * checks only the batch itself. `dispatch.ts` then runs the inner transactions.
 */
export const ATOMIC_BATCH: TransactionType = {
  field: 'atomicBatch',
  kind: 'ATOMICBATCH',
  path: 'UtilService/atomicBatch',
  run({ draft, envelope }) {
    const batch = innerOf(envelope);
    const { status } = attempt(draft, authorityOf(envelope), (op) => authorize(op, batch));
    return { status, batch };
  },
};

/** Returns the inner transactions of a batch that has passed `checkBatchForm`. Other transactions have none. */
export function innerOf({ inner = [] }: Envelope): Envelope[] {
  return inner.filter((transaction) => typeof transaction !== 'string');
}

/** Runs the checks on a batch that need no chain state, and returns the status of the first one that fails. */
export function checkBatchForm({ body, inner = [] }: Envelope): Status | undefined {
  if (!body.atomicBatch?.transactions?.length) return 'BATCH_LIST_EMPTY';
  const ids = new Set<string>();
  for (const transaction of inner) {
    if (typeof transaction === 'string') return transaction;
    const id = formatTransactionId(transaction.id);
    if (ids.has(id)) return 'BATCH_LIST_CONTAINS_DUPLICATES';
    ids.add(id);
    if (!transaction.body.batchKey) return 'MISSING_BATCH_KEY';
    if (transaction.node !== NO_NODE) return 'INVALID_NODE_ACCOUNT_ID';
  }
  return undefined;
}

/**
 * Each inner transaction names a batch key, which must sign the batch. That prevents anyone else from taking the inner
 * transaction out of this batch and submitting it in another.
 */
function authorize(op: Operation, batch: Envelope[]): void {
  const batchKeys = batch.map(({ kind, body: { batchKey } }) => {
    ensure(!FORBIDDEN_KINDS.includes(kind), 'BATCH_TRANSACTION_IN_BLACKLIST');
    ensure(batchKey && isValidKey(batchKey), 'INVALID_BATCH_KEY');
    return batchKey;
  });
  for (const key of batchKeys) op.requireKey(key);
  ensure(batch.length <= MAX_TRANSACTIONS, 'BATCH_SIZE_LIMIT_EXCEEDED');
}
