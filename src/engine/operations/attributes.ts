// Checks of the fields that many kinds of entity have: memos, keys, expiry times and auto-renewal. Each check throws a
// `Refusal` with the status that Hedera gives.

import type { proto } from '@hiero-ledger/proto';
import { NANOS_PER_SECOND } from '../formats/encoding.js';
import { depthOf, isValidKey } from '../formats/keys.js';
import type { Status } from '../status.js';
import { ensure, type Operation } from './operation.js';

const MAX_TEXT_BYTES = 100;
const MAX_KEY_DEPTH = 15;
const MIN_RENEWAL_SECONDS = 2_592_000n;
const MAX_LIFETIME_SECONDS = 8_000_001n;

/** Checks a memo. Pass `tooLong` to check another short text, such as a token's name. */
export function checkMemo(text: string | null | undefined, tooLong: Status = 'MEMO_TOO_LONG'): void {
  ensure(Buffer.byteLength(text ?? '') <= MAX_TEXT_BYTES, tooLong);
  ensure(!text?.includes('\0'), 'INVALID_ZERO_BYTE_IN_STRING');
}

export function checkKey(key: proto.IKey, invalid: Status = 'BAD_ENCODING'): void {
  ensure(isValidKey(key) && depthOf(key) <= MAX_KEY_DEPTH, invalid);
}

export function secondsNow({ draft }: Pick<Operation, 'draft'>): bigint {
  return draft.at / NANOS_PER_SECOND;
}

/** Checks that an expiry time is in the future, but no more than about 92 days away. */
export function checkExpiry(
  op: Pick<Operation, 'draft'>,
  seconds: bigint,
  outOfRange: Status = 'INVALID_EXPIRATION_TIME',
): void {
  ensure(seconds > secondsNow(op) && seconds <= secondsNow(op) + MAX_LIFETIME_SECONDS, outOfRange);
}

/** Returns whether an entity can be renewed for this long, which must be between 30 and about 92 days. */
export function isRenewalPeriod(seconds: bigint): boolean {
  return seconds >= MIN_RENEWAL_SECONDS && seconds <= MAX_LIFETIME_SECONDS;
}

export function checkRenewal(seconds: bigint, outOfRange: Status = 'AUTORENEW_DURATION_NOT_IN_RANGE'): void {
  ensure(seconds > 0n, 'INVALID_RENEWAL_PERIOD');
  ensure(isRenewalPeriod(seconds), outOfRange);
}

/** When an entity expires, and how it is renewed. The engine stores these fields, but never expires an entity. */
export interface Lifetime {
  expirySeconds: bigint;
  autoRenewSeconds?: bigint;
  /** The account that pays for renewals. In a creation or an update, 0 means "no such account". */
  autoRenewAccount?: number;
}

/**
 * Checks the lifetime fields of a new entity, and returns the values to store. An entity that has both a renewal period
 * and an account to pay for renewals expires after one period, whatever expiry time was given. Without any expiry time,
 * the entity lives as long as Hedera allows. `periodOutOfRange` is the status for a period that is too short or long.
 */
export function newLifetime(op: Operation, given: Partial<Lifetime>, periodOutOfRange?: Status): Lifetime {
  const { autoRenewSeconds, autoRenewAccount } = given;
  if (autoRenewAccount) op.account(autoRenewAccount, 'INVALID_AUTORENEW_ACCOUNT');
  if (autoRenewSeconds !== undefined) checkRenewal(autoRenewSeconds, periodOutOfRange);
  const renews = autoRenewAccount !== undefined && autoRenewSeconds !== undefined;
  const expirySeconds = renews
    ? secondsNow(op) + autoRenewSeconds
    : (given.expirySeconds ?? secondsNow(op) + MAX_LIFETIME_SECONDS);
  checkExpiry(op, expirySeconds);
  return { expirySeconds, autoRenewSeconds, autoRenewAccount: autoRenewAccount || undefined };
}

/** Checks an update's changes to the lifetime fields of an entity, and returns the values to store. */
export function updatedLifetime(op: Operation, current: Lifetime, changes: Partial<Lifetime>): Lifetime {
  if (changes.autoRenewAccount) op.account(changes.autoRenewAccount, 'INVALID_AUTORENEW_ACCOUNT');
  if (changes.expirySeconds !== undefined) {
    checkExpiry(op, changes.expirySeconds);
    ensure(changes.expirySeconds >= current.expirySeconds, 'EXPIRATION_REDUCTION_NOT_ALLOWED');
  }
  const autoRenewSeconds = changes.autoRenewSeconds ?? current.autoRenewSeconds;
  // An entity that gets its first auto-renew account must also have a period to be renewed for.
  const startsRenewing = changes.autoRenewAccount !== undefined && current.autoRenewAccount === undefined;
  if (changes.autoRenewSeconds !== undefined || startsRenewing) checkRenewal(autoRenewSeconds ?? 0n);
  return {
    expirySeconds: changes.expirySeconds ?? current.expirySeconds,
    autoRenewSeconds,
    autoRenewAccount: (changes.autoRenewAccount ?? current.autoRenewAccount) || undefined,
  };
}
