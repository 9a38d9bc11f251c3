import { hex } from './formats/encoding.js';
import type { Status } from './status.js';

/** The outcome of running one call or deployment on the EVM. */
export interface Execution {
  status: Status;
  /** Set if the record's error message is not the usual one for `status`. Read the message with `errorMessageOf`. */
  errorMessage?: string;
  /**
   * Set if Hedera failed the transaction outside its EVM, and so records no trace for it. An `aborted` transaction pays
   * for its whole gas limit. A transaction with `traceTooLarge` ran to its end, and was then rolled back.
   */
  cutShort?: 'aborted' | 'traceTooLarge';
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

/**
 * Returns the error message that Hedera records for an execution, or '' if there is none. It is the revert data in hex,
 * the reason for a halt, or the status.
 */
export function errorMessageOf({
  status,
  output,
  errorMessage,
}: Pick<Execution, 'status' | 'output' | 'errorMessage'>): string {
  if (errorMessage !== undefined) return errorMessage;
  if (status === 'SUCCESS' || status === 'REVERTED_SUCCESS') return '';
  return status === 'CONTRACT_REVERT_EXECUTED' ? hex(output) : status;
}

/** Returns a status's name as hex-encoded text, which is how Hedera records a failure from outside its EVM. */
export function hexOfStatus(status: Status): string {
  return hex(Buffer.from(status));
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
