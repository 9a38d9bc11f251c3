import type { PendingAirdrop } from './airdrop.js';
import type { HederaFile } from './file.js';
import type { Booked, Schedule } from './schedule.js';
import type { TableKey } from './table-key.js';
import type { Allowance, Nft, Relation, Token } from './token-tables.js';
import type { Topic, TopicMessage } from './topic.js';

/**
 * The type of each table's rows. A row is never changed in place, and holds only values that a state file can store:
 * JSON values, `bigint` and `Uint8Array`.
 */
export interface Rows {
  tokens: Token;
  relations: Relation;
  nfts: Nft;
  allowances: Allowance;
  airdrops: PendingAirdrop;
  files: HederaFile;
  schedules: Schedule;
  scheduleContents: { schedule: number };
  scheduleBookings: Booked;
  topics: Topic;
  topicMessages: TopicMessage;
}

export type RowKey<T extends keyof Rows = keyof Rows> = TableKey<T>;

/** A write to one row. A `row` of `null` deletes the row. */
export type RowWrite = RowKey & { row: Rows[keyof Rows] | null };
