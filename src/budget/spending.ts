import type { TransactionId } from '../hedera/transaction-id.js';
import type { Caller } from '../rpc/caller.js';
import type { RpcError } from '../rpc/errors.js';

export type Operation =
  'EthereumTransaction' | 'FileCreateTransaction' | 'FileAppendTransaction' | 'FileDeleteTransaction';

export interface Reservation {
  /** A fresh UUID for each admission. Reserving the same one again changes nothing. */
  holdId: string;
  amountTinybars: bigint;
  sender: string;
  caller: Caller;
  ethereumHash: string;
  /** How long the request has taken so far, which comes off its wait for other holds. */
  waitedMs?: number;
}

/** A Hedera transaction that is about to leave. Its payer, the operator or a paymaster, is part of its id. */
export interface Attempt {
  transactionId: TransactionId;
  operation: Operation;
  /** How many different nodes will have been handed this id. Each can charge for it. */
  nodes: number;
  /** What tells the payer's fee from the sender's gas, and from value that the payer sends or receives. */
  ethereum?: { sender: string; gasLimit: bigint; offerTinybars: bigint };
}

/** How long a hold stays open after it was last reserved, renewed, enlarged or recorded on. */
export const HOLD_LEASE_MS = 20_000;

/**
 * The budget, as those who spend from it see it. Any replica may make any of these calls, and each is safe to repeat.
 * A refusal is returned; a store that cannot be reached throws UnavailableError.
 */
export interface Spending {
  /** Holds the amount on the operator's plan and on the user's, or on none. May wait a few seconds for other holds. */
  reserve(reservation: Reservation): Promise<RpcError | undefined>;
  /** Starts the lease again. False if the hold is closed or gone. */
  renew(holdId: string): Promise<boolean>;
  /** Raises the hold to this total. False if the budget has no room for that, or the hold is closed or gone. */
  enlarge(holdId: string, totalTinybars: bigint): Promise<boolean>;
  /** Writes the id to the hold. The bytes may leave only after true; false means that the hold is closed or gone. */
  record(holdId: string, attempt: Attempt): Promise<boolean>;
  /**
   * No further id will be recorded. `refused` are ids that every node refused at precheck, and so cannot be charged.
   * The hold is released if no other id is on it, and otherwise settled in the background. A lease that runs out
   * closes its hold too, so this never throws.
   */
  close(holdId: string, refused?: TransactionId[]): Promise<void>;
}
