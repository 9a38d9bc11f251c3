import { ErrorCode, RpcError } from '../rpc/errors.js';

/** Why a transaction ended without running. */
export interface Failure {
  /** The error for a sender that is still waiting for its answer. */
  code: number;
  message: string;
  hederaStatus?: string;
  /** Whether it reached consensus, and so cost the payer. */
  charged?: boolean;
}

export type Ending = 'executed' | Failure;

export function rejectedWith(hederaStatus: string, { charged }: { charged: boolean }): Failure {
  return {
    code: ErrorCode.transactionRejected,
    message: `transaction rejected: ${hederaStatus}`,
    hederaStatus,
    charged,
  };
}

export function failureOf({ code, message }: RpcError): Failure {
  return { code, message };
}

/** The answer to eth_sendRawTransaction. */
export function sendError(hash: string, { code, message, hederaStatus }: Failure): RpcError {
  return new RpcError(code, message, { data: hederaStatus === undefined ? undefined : { txHash: hash, hederaStatus } });
}

/** The answer to eth_getTransactionReceipt. */
export function receiptError(hash: string, { code, message, hederaStatus }: Failure): RpcError {
  const text = code === ErrorCode.transactionRejected ? message : `transaction rejected: ${message}`;
  return new RpcError(ErrorCode.transactionRejected, text, { data: { txHash: hash, hederaStatus } });
}
