// The Solidity structs in which transfers and airdrops list the movements of each token.

import { ensure } from '../operations/operation.js';
import { ZERO_ADDRESS } from './system-call.js';

export type Amount = [account: string, amount: bigint, approval?: boolean];
export type Move = [from: string, to: string, serial: bigint, approval?: boolean];
export type TokenList = [token: string, amounts: Amount[], moves: Move[]];
export type ListSize = [token: string, entries: number];

/** Checks that each list names a token and has an entry, and that no token has two lists. */
export function checkLists(lists: ListSize[]): void {
  for (const [token, entries] of lists) {
    ensure(token !== ZERO_ADDRESS, 'INVALID_TOKEN_ID');
    ensure(entries > 0, 'EMPTY_TOKEN_TRANSFER_ACCOUNT_AMOUNTS');
  }
  ensure(new Set(lists.map(([token]) => token)).size === lists.length, 'TOKEN_ID_REPEATED_IN_TOKEN_LIST');
}
