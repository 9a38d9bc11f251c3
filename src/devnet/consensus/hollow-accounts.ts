// An account that was created by a transfer to its address has no key yet: it is hollow. Hedera gives such an account
// its first key when a transaction needs the account's signature and has it, even if that transaction then fails.

import type { proto } from '@hiero-ledger/proto';
import type { Account } from '../../engine/state/account.js';
import type { Draft } from '../../engine/state/draft.js';
import type { Envelope } from './envelope.js';

/**
 * Hedera writes a record for each account that gets its first key, and for each account that a transfer creates. It
 * allows only this many such records before the transaction's own.
 */
export const MAX_PRECEDING_RECORDS = 3;

export interface FirstKey {
  num: number;
  key: proto.IKey;
}

/** Returns whether a transaction can give an account its first key. One in a batch or in a schedule cannot. */
export function givesFirstKeys({ inBatch, schedule }: Envelope): boolean {
  return !inBatch && !schedule;
}

/**
 * Returns the keys that a transaction gives to the hollow accounts among its `signers`. Once the limit on records is
 * reached, the remaining accounts stay hollow, but their signatures still count.
 */
export function firstKeysOf(envelope: Envelope, signers: Account[]): FirstKey[] {
  if (!givesFirstKeys(envelope)) return [];
  const firstKeys = signers.flatMap((account) => {
    const key = account.key || account.contract ? undefined : envelope.signatures.keyOf(account);
    return key ? { num: account.num, key } : [];
  });
  return firstKeys.slice(0, MAX_PRECEDING_RECORDS);
}

/** Stores first keys, except where the transaction itself has already set the account's key. */
export function storeFirstKeys(draft: Draft, firstKeys: FirstKey[]): void {
  for (const { num, key } of firstKeys) if (!draft.get(num).key) draft.update(num, { key });
}

/** Gives each hollow account among `signers` the key that has signed for it. */
export function completeHollowAccounts(draft: Draft, envelope: Envelope, signers: Account[]): void {
  storeFirstKeys(draft, firstKeysOf(envelope, signers));
}
