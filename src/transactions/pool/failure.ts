import { ErrorCode, RpcError, UnavailableError } from '../../rpc/errors.js';
import { actionFor } from './statuses.js';

/** Why a transaction, or one attempt to send it, did not run. */
export interface Failure {
  /** `code`, `message` and `data` form the JSON-RPC error for a caller that is still waiting for its answer. */
  code: number;
  message: string;
  data?: unknown;
  hederaStatus?: string;
  /** Set if another transaction replaced this one or used its nonce. The receipt is then null, as on Ethereum. */
  superseded?: true;
}

export type Outcome = 'executed' | Failure;

export const failureOf = ({ code, message, data }: RpcError): Failure => ({ code, message, data });

/**
 * Builds the failure for a transaction that Hedera rejected with this status. `detail` says which of the relay's
 * prechecks explains the status, if one does.
 */
export function rejectedWith(hederaStatus: string, detail?: string): Failure {
  const message = `transaction rejected: ${hederaStatus}${detail === undefined ? '' : ` (${detail})`}`;
  return { code: ErrorCode.transactionRejected, message, hederaStatus };
}

/**
 * Builds the failure for a node's refusal. It is reported as an outage (-32002) if the status indicates a problem with
 * the node or the operator.
 */
export function precheckFailure(status: string): Failure {
  const unavailable = (...reason: ConstructorParameters<typeof UnavailableError>): Failure => ({
    ...failureOf(new UnavailableError(...reason)),
    hederaStatus: status,
  });
  switch (actionFor('precheck', status)) {
    case 'busy':
    case 'node inactive':
    case 'node starting':
      return unavailable('consensus node', status);
    case 'raise fee':
      return unavailable('consensus node', `it requires more than the relay's highest fee (${status})`);
    case 'payer fault':
      return unavailable('relay', `the network refuses its operator with ${status}`);
    default:
      return rejectedWith(status);
  }
}

/** The error that `eth_sendRawTransaction` answers with. */
export function sendError(hash: string, { code, message, data, hederaStatus }: Failure): RpcError {
  return new RpcError(code, message, { data: hederaStatus === undefined ? data : { txHash: hash, hederaStatus } });
}

/** The error that `eth_getTransactionReceipt` returns for a dropped transaction. */
export function receiptError(hash: string, { code, message, hederaStatus }: Failure): RpcError {
  const text = code === ErrorCode.transactionRejected ? message : `transaction rejected: ${message}`;
  return new RpcError(ErrorCode.transactionRejected, text, { data: { txHash: hash, hederaStatus } });
}
