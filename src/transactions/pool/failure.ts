import { ErrorCode, RpcError, UnavailableError } from '../../rpc/errors.js';

/** Why a transaction did not run. */
export interface Failure {
  /** The error for a sender that is still waiting for its answer. */
  code: number;
  message: string;
  data?: unknown;
  hederaStatus?: string;
}

export type Outcome = 'executed' | Failure;

/** Precheck codes with which a node turns down what it, or another, may take later. */
export const BUSY_CODES = new Set([
  'BUSY',
  'PLATFORM_NOT_ACTIVE',
  'PLATFORM_TRANSACTION_NOT_CREATED',
  'INVALID_NODE_ACCOUNT',
]);

/** Precheck codes that are about the operator's account, key or clock. */
export const OPERATOR_CODES = new Set([
  'INSUFFICIENT_PAYER_BALANCE',
  'INSUFFICIENT_TX_FEE',
  'INVALID_SIGNATURE',
  'INVALID_TRANSACTION_START',
  'PAYER_ACCOUNT_DELETED',
  'PAYER_ACCOUNT_NOT_FOUND',
  'TRANSACTION_EXPIRED',
]);

/** Receipts that only a run in the EVM gives. Some others, such as INVALID_SIGNATURE, arise before it and inside it. */
export const RAN_STATUSES = new Set([
  'SUCCESS',
  'CONTRACT_REVERT_EXECUTED',
  'CONTRACT_EXECUTION_EXCEPTION',
  'INSUFFICIENT_GAS',
]);

/** Rejections that the sender has caused, and that a retry would meet again. */
export const SENDER_STATUSES = new Set([
  'ACCOUNT_DELETED',
  'INSUFFICIENT_GAS',
  'INSUFFICIENT_PAYER_BALANCE',
  'INVALID_ACCOUNT_ID',
  'INVALID_CONTRACT_ID',
  'INVALID_ETHEREUM_TRANSACTION',
  'INVALID_SIGNATURE',
  'INVALID_SOLIDITY_ADDRESS',
  'MAX_GAS_LIMIT_EXCEEDED',
  'TRANSACTION_OVERSIZE',
  'WRONG_CHAIN_ID',
]);

/** At precheck a node looks at the payer's key and balance, and not yet at the sender's. */
export const isSendersCode = (code: string): boolean => SENDER_STATUSES.has(code) && !OPERATOR_CODES.has(code);

/** Rejections that a call data file gives when it is gone or has the wrong contents. */
export const FILE_STATUSES = new Set(['FILE_DELETED', 'INVALID_ACCOUNT_ID', 'INVALID_FILE_ID']);

export const failureOf = ({ code, message, data }: RpcError): Failure => ({ code, message, data });

export function rejectedWith(hederaStatus: string): Failure {
  return { code: ErrorCode.transactionRejected, message: `transaction rejected: ${hederaStatus}`, hederaStatus };
}

export function precheckFailure(code: string): Failure {
  const unavailable = (...reason: ConstructorParameters<typeof UnavailableError>): Failure => ({
    ...failureOf(new UnavailableError(...reason)),
    hederaStatus: code,
  });
  if (BUSY_CODES.has(code)) return unavailable('consensus node', code);
  if (OPERATOR_CODES.has(code)) return unavailable('relay', `the network refuses its operator with ${code}`);
  return rejectedWith(code);
}

/** The answer to eth_sendRawTransaction. */
export function sendError(hash: string, { code, message, data, hederaStatus }: Failure): RpcError {
  return new RpcError(code, message, { data: hederaStatus === undefined ? data : { txHash: hash, hederaStatus } });
}

/** The answer to eth_getTransactionReceipt. */
export function receiptError(hash: string, { code, message, hederaStatus }: Failure): RpcError {
  const text = code === ErrorCode.transactionRejected ? message : `transaction rejected: ${message}`;
  return new RpcError(ErrorCode.transactionRejected, text, { data: { txHash: hash, hederaStatus } });
}
