import type { Status } from './status.js';

/** The outcome of running one call or deployment on the EVM. */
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
  /** Set if the execution called a feature that the engine does not implement. Explains why that call was reverted. */
  unsupported?: string;
}

export interface EmittedLog {
  contract: number;
  address: string;
  topics: string[];
  data: Uint8Array;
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

/** A contract call or deployment that was not made by an Ethereum transaction. `value` is in tinybar. */
export interface NativeCall {
  to?: string;
  data: Uint8Array;
  value: bigint;
  gasLimit: bigint;
}
