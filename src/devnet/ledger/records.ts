import type { proto } from '@hiero-ledger/proto';
import type { TransactionKind } from './transaction-kind.js';
import { entityId, formatTimestamp } from './encoding.js';
import type { EthereumTransaction } from './ethereum/ethereum-transaction.js';
import { WEIBARS_PER_TINYBAR } from './prices.js';

export type Status = keyof typeof proto.ResponseCodeEnum;

export interface TransactionId {
  payer: number;
  validStart: bigint;
}

export function formatTransactionId({ payer, validStart }: TransactionId): string {
  return `${entityId(payer)}@${formatTimestamp(validStart)}`;
}

/** A block, which Hedera calls a record file. Its end time, totals and logs keep changing until the block closes. */
export interface Block {
  readonly number: number;
  /** The 48-byte block hash, in hex. */
  readonly hash: string;
  readonly previousHash: string;
  readonly from: bigint;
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

export interface EmittedLog {
  contract: number;
  address: string;
  topics: string[];
  data: Uint8Array;
}

export interface Log extends EmittedLog {
  /** The log's index within its block. */
  index: number;
  result: ContractResult;
}

/** One call frame in a transaction's trace. */
export interface Action {
  depth: number;
  operation: 'CALL' | 'CALLCODE' | 'DELEGATECALL' | 'STATICCALL' | 'CREATE' | 'CREATE2';
  type: 'CALL' | 'CREATE' | 'PRECOMPILE' | 'SYSTEM';
  caller: Party;
  recipient?: Party;
  /**
   * The address that was called. Traces show it when there is no `recipient`, because no account or contract has this
   * address.
   */
  target?: string;
  gas: bigint;
  gasUsed: bigint;
  value: bigint;
  input: Uint8Array;
  output: Uint8Array;
  outcome: 'OUTPUT' | 'REVERT_REASON' | 'ERROR';
}

export interface Party {
  num: number;
  isContract: boolean;
}

/** A storage slot that a transaction read or wrote. */
export interface SlotUse {
  contract: number;
  slot: string;
  /** The slot's value before the transaction. */
  read: string;
  written?: string;
}

/** A change in one account's balance. A debit has a negative amount. */
export interface Transfer {
  account: number;
  amount: bigint;
}

export interface Execution {
  status: Status;
  /** The return data, the revert data, or the deployed code of a new contract. */
  output: Uint8Array;
  gasUsed: bigint;
  /** The gas used before refunds are subtracted. */
  gasConsumed: bigint;
  /** The account or contract that was called or deployed, if it exists after the execution. */
  recipient?: { num: number; address: string };
  createdContracts: number[];
  logs: EmittedLog[];
  actions: Action[];
  slots: SlotUse[];
  /** Set if the execution called a feature that the devnet does not implement. Explains why that call was reverted. */
  unsupported?: string;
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

/** A contract call or deployment that was not made by an Ethereum transaction. `value` is in tinybar. */
export interface NativeCall {
  to?: string;
  data: Uint8Array;
  value: bigint;
  gasLimit: bigint;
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
  contract?: number;
  logs: EmittedLog[];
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
  serials?: bigint[];
  totalSupply?: bigint;
}

/** The record of one call to a system contract, which Hedera lists as a child of the calling transaction. */
export interface Child extends Effects, Pick<EntryFacts, 'kind' | 'status' | 'chargedFee'> {
  call: NativeCall & { from: number; contract: number; output: Uint8Array; gasUsed: bigint };
}

export interface EntryFacts extends Effects {
  id: TransactionId;
  kind: TransactionKind | 'UTILPRNG';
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
  validSeconds?: number;
  /** The total of all fees and gas charged for the transaction, regardless of who paid. */
  chargedFee?: bigint;
  /**
   * The amount charged to the account that pays for the transaction. Undefined for child records and for the devnet's
   * own setup transactions.
   */
  payerDebit?: bigint;
  reward?: bigint;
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
