import type { EntityRef } from '../engine/formats/encoding.js';
import type { Account } from '../engine/state/account.js';
import type { RowKey, Rows } from '../engine/state/rows.js';
import type { PastMirror } from './past-mirror.js';

/** What a table's reader can use: the mirror, and the rest of the remote state, whose values are fetched only once. */
export interface RemoteView {
  readonly mirror: PastMirror;
  account(ref: EntityRef): Promise<Account | undefined>;
  /** Returns the tokens that an account may have held at the block, according to its balance and its transfers. */
  tokensOf(account: number): Promise<number[]>;
  row<T extends keyof Rows>(key: RowKey<T>): Promise<Rows[T] | undefined>;
}

/** Reads the rows of one table from a mirror. */
export interface TableReader<T extends keyof Rows> {
  row(remote: RemoteView, key: RowKey<T>): Promise<Rows[T] | undefined>;
  /** Returns the keys of the rows that the group may have had at the block. `row` then decides which it did have. */
  candidates(remote: RemoteView, group: number): Promise<RowKey<T>[]>;
}
