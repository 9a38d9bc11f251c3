import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { hasRun, NEVER_RAN } from '../hedera/mirror/contract-records.js';
import type { TransactionId } from '../hedera/transaction-id.js';
import { UnavailableError } from '../rpc/errors.js';
import type { Fate } from './delivery.js';
import { failureOf, rejectedWith, type Ending, type Failure } from './ending.js';

const RAN = new Set(['SUCCESS', 'CONTRACT_REVERT_EXECUTED', 'CONTRACT_EXECUTION_EXCEPTION', 'INSUFFICIENT_GAS']);

/** Precheck codes that are about the operator's account, key or clock, for which the sender is not to blame. */
export const OPERATOR_FAULTS = new Set([
  'INSUFFICIENT_PAYER_BALANCE',
  'INSUFFICIENT_TX_FEE',
  'INVALID_SIGNATURE',
  'INVALID_TRANSACTION_START',
  'PAYER_ACCOUNT_DELETED',
  'PAYER_ACCOUNT_NOT_FOUND',
  'TRANSACTION_EXPIRED',
]);

/** What to tell the sender when a Hedera transaction did not do its job. */
export function failureFrom(fate: Fate): Failure {
  if (fate.is === 'decided') return rejectedWith(fate.receipt.status, { charged: true });
  if (fate.is === 'expired') {
    return failureOf(
      new UnavailableError('consensus node', 'the transaction expired before any node took it; send it again'),
    );
  }
  const { code, passing } = fate;
  if (code === undefined)
    return failureOf(new UnavailableError('relay', 'it lost its hold on the budget; send it again'));
  if (passing) return { ...failureOf(new UnavailableError('consensus node', code)), hederaStatus: code };
  if (!OPERATOR_FAULTS.has(code)) return rejectedWith(code, { charged: false });
  return {
    ...failureOf(new UnavailableError('relay', `the network refuses its operator with ${code}`)),
    hederaStatus: code,
  };
}

/** Whether an Ethereum transaction ran, and so used its nonce. Undefined until the mirror can tell. */
export async function endingOf(fate: Fate, id: TransactionId, mirror: MirrorNodeClient): Promise<Ending | undefined> {
  if (fate.is !== 'decided' || NEVER_RAN.has(fate.receipt.status)) return failureFrom(fate);
  if (RAN.has(fate.receipt.status)) return 'executed';

  // Other statuses, such as INVALID_SIGNATURE and INSUFFICIENT_TX_FEE, arise both before the EVM and inside it.
  const pinned = mirror.pinned();
  if (!(await pinned.transactionEntries(id))) return undefined;
  const result = await pinned.contractResult(id);
  return result && hasRun(result) ? 'executed' : failureFrom(fate);
}
