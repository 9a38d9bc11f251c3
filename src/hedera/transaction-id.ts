import { formatTimestamp, msOf, parseTimestamp } from './timestamp.js';

/** A Hedera transaction id in the mirror node's `payer-seconds-nanoseconds` format: `0.0.902-1687555818-297907508`. */
export type TransactionId = string;

/**
 * How long a Hedera transaction stays valid after the start time in its id. While a transaction's outcome is unknown,
 * its fee stays reserved and its sender's next transactions wait. A validity shorter than the SDK's default of 120 s
 * ends that wait sooner.
 */
export const VALID_DURATION_SECONDS = 30;

export function formatTransactionId(payer: string, validStartNanos: bigint): TransactionId {
  return `${payer}-${formatTimestamp(validStartNanos).replace('.', '-')}`;
}

export function parseTransactionId(id: TransactionId): {
  payer: string;
  validStartNanos: bigint;
  expiresAtNanos: bigint;
} {
  const [payer = '', seconds = '', nanos = ''] = id.split('-');
  return {
    payer,
    validStartNanos: parseTimestamp(`${seconds}.${nanos}`),
    expiresAtNanos: parseTimestamp(`${Number(seconds) + VALID_DURATION_SECONDS}.${nanos}`),
  };
}

/** Returns the first whole second at which the id has expired, in milliseconds since the epoch. */
export function expiryMsOf(id: TransactionId): number {
  return (Number(id.split('-')[1]) + VALID_DURATION_SECONDS + 1) * 1000;
}

export const payerOf = (id: TransactionId): string => id.slice(0, id.indexOf('-'));

/**
 * How far in the past the relay sets a transaction id's valid start time. A node refuses a start time in the future,
 * and the relay's clock may run ahead of the node's.
 */
export const BACKDATE_MS = 5000;

/** When the relay made this id. */
export function createdAtMsOf(id: TransactionId): number {
  return msOf(parseTransactionId(id).validStartNanos) + BACKDATE_MS;
}
