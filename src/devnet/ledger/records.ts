import type { proto } from '@hiero-ledger/proto';
import type { TransactionKind } from '../types.js';
import type { SlotUse, Transfer } from './draft.js';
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

/** A record file. All but its number, start and hashes grow until it closes. */
export interface Block {
  readonly number: number;
  /** 48 bytes. */
  readonly hash: string;
  readonly previousHash: string;
  readonly from: bigint;
  to: bigint;
  closedAtMs: number;
  count: number;
  size: number;
  gasUsed: bigint;
  /** How many transaction indexes it has given out. */
  indexed: number;
  readonly logs: Log[];
  /** Made when first asked for. */
  bloom?: string;
}

export interface EmittedLog {
  contract: number;
  address: string;
  topics: string[];
  data: Uint8Array;
}

export interface Log extends EmittedLog {
  /** Counted across the block. */
  index: number;
  result: ContractResult;
}

/** One call frame. */
export interface Action {
  depth: number;
  operation: 'CALL' | 'CALLCODE' | 'DELEGATECALL' | 'STATICCALL' | 'CREATE' | 'CREATE2';
  type: 'CALL' | 'CREATE' | 'PRECOMPILE' | 'SYSTEM';
  caller: Party;
  recipient?: Party;
  /** The address that was called, for when no entity has it. */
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

export interface Execution {
  status: Status;
  /** Return data, revert data, or a new contract's code. */
  output: Uint8Array;
  gasUsed: bigint;
  /** Before storage refunds. */
  gasConsumed: bigint;
  /** What was called or deployed, if it exists afterwards. */
  recipient?: { num: number; address: string };
  createdContracts: number[];
  logs: EmittedLog[];
  actions: Action[];
  slots: SlotUse[];
  /** Why a call to something that the devnet lacks was reverted. */
  unsupported?: string;
}

/** What a replay needs to start from the same balances and prices. */
export interface GasCharge {
  price: bigint;
  senderShare: bigint;
  payerShare: bigint;
}

/** A call or a deployment that came without an Ethereum transaction. The value is in tinybar. */
export interface NativeCall {
  to?: string;
  data: Uint8Array;
  value: bigint;
  gasLimit: bigint;
}

export interface ResultFacts {
  hash: string;
  from: number;
  /** A native token transaction has neither. */
  ethereum?: EthereumTransaction;
  native?: NativeCall;
  /** Absent if the EVM did not run. */
  run?: Execution & GasCharge;
  contract?: number;
  logs: EmittedLog[];
  /** Whether it takes up a transaction index in its block. */
  indexed: boolean;
  listed: boolean;
}

/** Absent for a result that only holds synthetic logs. */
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

/** A mint has no sender, and a burn or a wipe no receiver. */
export interface NftTransfer {
  token: number;
  serial: bigint;
  from?: number;
  to?: number;
  approval?: boolean;
}

/** Of an amount, of one NFT, or for all of the owner's. */
export interface Approval {
  token: number;
  owner: number;
  spender?: number;
  amount?: bigint;
  serial?: bigint;
  forAll?: boolean;
}

/** What a record says that an operation did. */
export interface Effects {
  entity?: number;
  /** Net changes of HBAR and of fungible tokens, custom fees included. */
  adjustments?: Adjustment[];
  nftTransfers?: NftTransfer[];
  assessedFees?: { token: number; amount: bigint; collector: number; payers: number[] }[];
  /** Those that nobody asked for. */
  associations?: { account: number; token: number }[];
  approvals?: Approval[];
  serials?: bigint[];
  totalSupply?: bigint;
}

/** What a call to a system contract leaves behind. */
export interface Child extends Effects, Pick<EntryFacts, 'kind' | 'status' | 'chargedFee'> {
  call: NativeCall & { from: number; contract: number; output: Uint8Array; gasUsed: bigint };
}

export interface EntryFacts extends Effects {
  id: TransactionId;
  kind: TransactionKind | 'UTILPRNG';
  status: Status;
  /** An injected status code that Hedera's enum lacks. The receipt has this code, and `status` is `UNKNOWN`. */
  unknownCode?: number;
  /** 48 bytes. */
  hash: Buffer;
  size: number;
  node?: number;
  memo?: string;
  maxFee?: bigint;
  validSeconds?: number;
  /** All fees and gas, whoever paid. */
  chargedFee?: bigint;
  /** Absent where the devnet itself set something up. */
  payerDebit?: bigint;
  reward?: bigint;
}

/** A transaction that reached consensus, or a child of one. */
export interface Entry extends EntryFacts {
  timestamp: bigint;
  block: Block;
  nonce: number;
  parent?: Entry;
  transfers: Transfer[];
  result?: ContractResult;
}
