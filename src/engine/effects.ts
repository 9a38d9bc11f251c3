import type { NativeCall } from './execution.js';
import type { TransactionId } from './formats/transaction-id.js';
import type { PendingAirdrop } from './state/airdrop.js';
import type { Status } from './status.js';
import type { TransactionKind } from './transaction-kind.js';

/** A change in one account's balance. A debit has a negative amount. */
export interface Transfer {
  account: number;
  amount: bigint;
}

interface Adjustment extends Transfer {
  token: number;
  approval?: boolean;
}

/** A change of an NFT's owner. A mint has no `from`, and a burn or a wipe has no `to`. */
export interface NftTransfer {
  token: number;
  serial: bigint;
  from?: number;
  to?: number;
  approval?: boolean;
}

/**
 * An approval for an `amount` of a token, for one NFT (`serial`), or for all of the owner's NFTs of a token (`forAll`).
 */
export interface Approval {
  token: number;
  owner: number;
  spender?: number;
  amount?: bigint;
  serial?: bigint;
  forAll?: boolean;
}

/** The effects of an operation, as listed in its transaction record. */
export interface Effects {
  entity?: number;
  /** The net balance changes in HBAR and fungible tokens, including custom fees. */
  adjustments?: Adjustment[];
  nftTransfers?: NftTransfer[];
  assessedFees?: { token: number; amount: bigint; collector: number; payers: number[] }[];
  /** The token associations that were created automatically, rather than by an explicit request. */
  associations?: { account: number; token: number }[];
  approvals?: Approval[];
  /** The total that the payer was charged for the accounts that a transfer created, in tinybar. */
  creationFees?: bigint;
  /** The airdrops that now wait for a claim, each with its new total amount. */
  pendingAirdrops?: PendingAirdrop[];
  serials?: bigint[];
  totalSupply?: bigint;
  /** For the creation or signing of a schedule: the id of its transaction, and whether that must run now. */
  schedule?: { transactionId: TransactionId; triggered?: boolean };
  /** The number of a message that was sent to a topic, and the topic's running hash after that message. */
  topicMessage?: { sequence: bigint; runningHash: Uint8Array };
  /** The result of a request for a random value: a number if the request gave a range, and otherwise 48 bytes. */
  random?: number | Uint8Array;
}

/** The record of one call to a system contract, which Hedera lists as a child of the calling transaction. */
export interface Child extends Effects {
  kind: TransactionKind;
  status: Status;
  /** The Hedera fee for the call, in tinybar. Set only for an airdrop. */
  chargedFee?: bigint;
  /** How far the record's nonce is above its parent's. By default, the child records are numbered from 1. */
  nonceOffset?: number;
  /** Undefined for the few failures that Hedera records without the call's input and output. */
  call?: NativeCall & { from: number; contract: number; output: Uint8Array; gasUsed: bigint };
}

/**
 * The transaction that a user submitted, and that led to the current execution. Usually that is the executing
 * transaction itself. For an inner transaction it is the batch, and for a schedule that runs on its last signature it
 * is the signing transaction.
 */
export interface Origin {
  id: TransactionId;
  /** The child records of the transactions that have already run as a result of the submitted one. */
  earlierChildren: readonly Child[];
}
