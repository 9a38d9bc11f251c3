import type { proto } from '@hiero-ledger/proto';
import type { Effects, Transfer } from '../../engine/effects.js';
import type { BlockContext } from '../../engine/engine.js';
import type { EthereumTransaction } from '../../engine/ethereum/ethereum-transaction.js';
import type { EmittedLog, Execution, NativeCall } from '../../engine/execution.js';
import { entityId, formatTimestamp } from '../../engine/formats/encoding.js';
import { fromTimestamp, numOf } from '../../engine/formats/protobuf.js';
import type { TransactionId } from '../../engine/formats/transaction-id.js';
import { WEIBARS_PER_TINYBAR } from '../../engine/prices.js';
import type { Status } from '../../engine/status.js';
import type { FeeLimit } from '../../engine/topics/topic-fees.js';
import type { TransactionKind } from '../../engine/transaction-kind.js';

export type { TransactionId };

export function fromTransactionId(id: proto.ITransactionID | null | undefined): TransactionId | undefined {
  if (!id?.accountID || !id.transactionValidStart) return undefined;
  return { payer: numOf(id.accountID, id.accountID.accountNum), validStart: fromTimestamp(id.transactionValidStart) };
}

export function formatTransactionId({ payer, validStart }: TransactionId): string {
  return `${entityId(payer)}@${formatTimestamp(validStart)}`;
}

/** A block, which Hedera calls a record file. Its end time, totals and logs keep changing until the block closes. */
export interface Block extends BlockContext {
  /** The 48-byte block hash, in hex. */
  readonly hash: string;
  to: bigint;
  closedAtMs: number;
  count: number;
  size: number;
  gasUsed: bigint;
  /** The number of transaction indexes assigned in this block so far. */
  indexed: number;
  readonly logs: Log[];
  /** The block's logs bloom, computed on first use and then cached. */
  bloom?: string;
}

export interface Log extends EmittedLog {
  /** The log's index within its block. */
  index: number;
  result: ContractResult;
}

/**
 * How a transaction's gas was prepaid: the price, the sender's part, and the part of the account that pays the Hedera
 * fee. A trace replays the transaction, and needs these values to start from the same balances.
 */
export interface GasCharge {
  price: bigint;
  senderShare: bigint;
  payerShare: bigint;
}

export interface ResultFacts {
  hash: string;
  from: number;
  /**
   * The Ethereum transaction, if there is one. A contract call made through Hedera's own API sets `native` instead. A
   * token transaction made through that API sets neither field.
   */
  ethereum?: EthereumTransaction;
  native?: NativeCall;
  /** The outcome of the execution. Undefined if the EVM did not run. */
  run?: Execution & GasCharge;
  /**
   * True if Hedera's contract service refused the call before the EVM ran. The consensus node's record then has a
   * contract result, whose error message is the status. If the transaction was refused before it reached that service,
   * the node's record has no contract result, and only the mirror node shows one.
   */
  aborted?: boolean;
  contract?: number;
  logs: EmittedLog[];
  /** True for the child record of a call to a system contract. Such a record shows the output even after a failure. */
  isSystemCall?: boolean;
  /** Whether the result is assigned a transaction index in its block. */
  indexed: boolean;
  /** Whether the result appears in the mirror's lists of contract results. */
  listed: boolean;
}

/**
 * Returns the contract call that produced a result, or `undefined` if there was none. A token transaction made through
 * Hedera's own API calls no contract, and has a result only to carry its ERC-20 or ERC-721 logs.
 */
export function callOfResult({ ethereum, native }: ResultFacts): NativeCall | undefined {
  return ethereum
    ? {
        to: ethereum.to,
        data: ethereum.data,
        gasLimit: ethereum.gasLimit,
        value: ethereum.valueWeibars / WEIBARS_PER_TINYBAR,
      }
    : native;
}

export interface ContractResult extends ResultFacts {
  entry: Entry;
  index: number | null;
  logs: Log[];
}

export interface EntryFacts extends Effects {
  id: TransactionId;
  kind: TransactionKind;
  status: Status;
  /**
   * A status code that a test injected, and that Hedera's enum has no name for. The receipt shows this code, and
   * `status` is `UNKNOWN`.
   */
  unknownCode?: number;
  /** The 48-byte Hedera transaction hash. */
  hash: Buffer;
  size: number;
  node?: number;
  memo?: string;
  maxFee?: bigint;
  maxCustomFees?: FeeLimit[];
  /** True if the transaction asked for Hedera's high-volume capacity, a higher rate limit at a higher price. */
  highVolume?: boolean;
  validSeconds?: number;
  /** The total of all fees and gas charged for the transaction, regardless of who paid. */
  chargedFee?: bigint;
  /**
   * The amount charged to the account that pays for the transaction. Undefined for child records and for the devnet's
   * own setup transactions.
   */
  payerDebit?: bigint;
  reward?: bigint;
  /** The number of the schedule that ran this transaction. */
  scheduleRef?: number;
  /** The account that paid for a scheduled transaction. The payer in `id` is the schedule's creator. */
  schedulePayer?: number;
  /** For an inner transaction of an atomic batch, the batch's consensus timestamp and the encoded batch key. */
  batch?: { timestamp: bigint; key: Uint8Array };
}

/** The record of a transaction that reached consensus, or of one of its child transactions. */
export interface Entry extends EntryFacts {
  timestamp: bigint;
  block: Block;
  nonce: number;
  parent?: Entry;
  transfers: Transfer[];
  result?: ContractResult;
}

/** Returns whether a record is a child record. Such a record has its parent's id, with a higher nonce. */
export function isChild({ id, nonce }: Pick<Entry, 'id' | 'nonce'>): boolean {
  return nonce > (id.nonce ?? 0);
}
