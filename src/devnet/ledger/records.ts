import type { proto } from '@hiero-ledger/proto';
import type { TransactionKind } from '../types.js';
import type { SlotUse, Transfer } from './draft.js';
import { entityId, formatTimestamp } from './encoding.js';
import type { EthereumTransaction } from './ethereum-transaction.js';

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

interface EmittedLog {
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

export interface ResultFacts {
  hash: string;
  from: number;
  /** Absent for a native token transfer. */
  ethereum?: EthereumTransaction;
  /** Absent if the EVM did not run. */
  run?: Execution & GasCharge;
  contract?: number;
  logs: EmittedLog[];
  /** Whether it takes up a transaction index in its block. */
  indexed: boolean;
  listed: boolean;
}

export interface ContractResult extends ResultFacts {
  entry: Entry;
  index: number | null;
  logs: Log[];
}

export interface EntryFacts {
  id: TransactionId;
  kind: TransactionKind | 'CONTRACTCREATEINSTANCE' | 'TOKENCREATION';
  status: Status;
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
  entity?: number;
  tokenTransfers?: (Transfer & { token: number })[];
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
