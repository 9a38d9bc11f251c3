// What a simulation can be asked to do. The methods validate their parameters and build a `Task`, which is copied to a
// worker thread. Amounts here are in weibar (Hedera's wei, 10^-18 HBAR), as the client gave them.

import type { CallRequest } from '../chain/state/simulator.js';
import type { StateOverrides } from '../chain/state/state-overrides.js';
import type { ReplayRequest, TraceRequest } from '../chain/traces/tracer.js';
import type { TransactionFields } from '../rpc/transaction-codec.js';

/** An unsigned transaction. Its nonce and its fee fields are checked only by `eth_simulateV1` with `validation`. */
export interface SimulatedCall extends Omit<CallRequest, 'accessList' | 'stateOverrides'> {
  nonce?: bigint;
  gasPrice?: bigint;
  maxFeePerGas?: bigint;
  maxPriorityFeePerGas?: bigint;
  accessList?: TransactionFields['accessList'];
  authorizationList?: TransactionFields['authorizationList'];
}

export interface BlockOverrides {
  number?: bigint;
  /** The block's timestamp, in seconds. */
  time?: bigint;
  gasLimit?: bigint;
  feeRecipient?: string;
  /** A 32-byte word in hex. */
  prevRandao?: string;
  baseFeePerGas?: bigint;
  blobBaseFee?: bigint;
}

/** State overrides by address. Unlike those of `eth_call`, they can also move an Ethereum precompile. */
export type SimulatedOverrides = Record<string, StateOverrides[string] & { movePrecompileToAddress?: string }>;

interface Overrides {
  stateOverrides: SimulatedOverrides;
  blockOverrides: BlockOverrides;
}

/** One block of `eth_simulateV1`. Its overrides are applied before its calls run. */
export interface BlockOfCalls extends Overrides {
  calls: SimulatedCall[];
}

export interface BlocksTask {
  kind: 'blocks';
  blocks: BlockOfCalls[];
  validation: boolean;
  traceTransfers: boolean;
  returnFullTransactions: boolean;
}

/** A single call, which runs on the state at the end of a block and sees that block's number and time. */
interface OneCall extends Overrides {
  call: SimulatedCall;
}

export type Task =
  | BlocksTask
  | (OneCall & { kind: 'trace'; request: TraceRequest })
  | (OneCall & { kind: 'flatTrace'; request: ReplayRequest })
  | (OneCall & { kind: 'accessList' | 'call' | 'estimate' });
