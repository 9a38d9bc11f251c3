import type { TransactionId } from '../formats/transaction-id.js';
import type { TableKey } from './table-key.js';

/** A transaction that is stored on the network, to run when enough keys have signed it or at a set time. */
export interface Schedule {
  num: number;
  createdAt: bigint;
  /** The id under which the scheduled transaction runs. Its `payer` field is the account that created the schedule. */
  transactionId: TransactionId;
  /** The account that pays for the scheduled transaction. */
  payer: number;
  /** The scheduled transaction, as a protobuf `SchedulableTransactionBody`. */
  body: Uint8Array;
  memo: string;
  /** The key that can delete the schedule, encoded as protobuf. */
  adminKey?: Uint8Array;
  expirySeconds: bigint;
  /** Whether the creator chose the expiry time. If not, the schedule has the default lifetime. */
  hasOwnExpiry: boolean;
  /** If true, the transaction runs at the expiry time. Otherwise it runs as soon as it has its signatures. */
  waitForExpiry: boolean;
  /** The public keys and the contracts that have signed so far. Each is encoded as a protobuf `Key`. */
  signers: Uint8Array[];
  /** Every signature on the transactions that created or signed the schedule. Only the mirror shows these. */
  signatures: ScheduleSignature[];
  deletedAt?: bigint;
  /** When the schedule received the last signature that it needed. Never set if the schedule waits for its expiry. */
  triggeredAt?: bigint;
  /** The consensus time of the scheduled transaction, once that has run, even if it failed. */
  ranAt?: bigint;
}

export interface ScheduleSignature {
  at: bigint;
  type: 'ED25519' | 'ECDSA_SECP256K1';
  publicKeyPrefix: Uint8Array;
  signature: Uint8Array;
}

export const DEFAULT_LIFETIME_SECONDS = 1800n;

export const ALL_SCHEDULES = { table: 'schedules', group: 0 } as const;
export const scheduleKey = (num: number): TableKey<'schedules'> => ({ ...ALL_SCHEDULES, id: `${num}` });

/**
 * The key of a row that maps a hash of a schedule's contents to the newest schedule with those contents. Hedera refuses
 * to create a duplicate of an existing schedule.
 */
export const contentsKey = (hash: string): TableKey<'scheduleContents'> => ({
  table: 'scheduleContents',
  group: 0,
  id: hash,
});

/** Totals for all schedules that expire in the same second. Hedera limits how much can be scheduled for one second. */
export interface Booked {
  /** The sum of the scheduled transactions' gas limits. */
  gas: bigint;
  /** The number of scheduled transactions of each kind. */
  counts: Record<string, number>;
}

export const bookedKey = (second: bigint): TableKey<'scheduleBookings'> => ({
  table: 'scheduleBookings',
  group: 0,
  id: `${second}`,
});

/** Returns whether the schedule will run at its expiry time, and has not done so yet. */
export function awaitsExpiry({ waitForExpiry, deletedAt, ranAt }: Schedule): boolean {
  return waitForExpiry && deletedAt === undefined && ranAt === undefined;
}

/**
 * Returns the id of a schedule's transaction, which is the id of the creating transaction with the `scheduled` flag. If
 * the creating transaction has that flag already, a higher nonce keeps the two ids apart.
 */
export function scheduledIdOf(creationId: TransactionId): TransactionId {
  return creationId.scheduled
    ? { ...creationId, nonce: (creationId.nonce ?? 0) + 1 }
    : { ...creationId, scheduled: true };
}
