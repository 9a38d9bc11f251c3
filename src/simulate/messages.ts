// The messages between the main thread and a simulation's worker thread. The main thread sends a `Job`. While the job
// runs, the worker asks for the data that it lacks, because only the main thread has the mirror's connections and the
// development node's state. The worker's last message is the job's result or error.

import type { EntityRef } from '../engine/formats/encoding.js';
import type { RowKey } from '../engine/state/rows.js';
import type { Task } from './tasks.js';

/** The block at whose end a simulation starts. Hashes are 32 bytes in hex. */
export interface BaseBlock {
  number: bigint;
  hash: string;
  parentHash: string;
  seconds: bigint;
  gasLimit: bigint;
}

/** What the worker needs to know about the development node's state, apart from the values that it asks for later. */
export interface LocalNetwork {
  /** The consensus time of the state, in nanoseconds. */
  time: bigint;
  /** The number that the next new account, contract or token gets. */
  nextNum: number;
  prague: boolean;
  /** The exchange rate, as the price in US cents of 30,000 HBAR. */
  centEquivalent: number;
  gasPriceTinybars: bigint;
}

export interface Job {
  task: Task;
  block: BaseBlock;
  chainId: number;
  /** The most gas and call data that one call may have. These are the same limits as `eth_call` has. */
  callLimits: { gas: bigint; dataBytes: number };
  /** How long the worker may keep the values that it reads from the mirror. Absent if they never go stale. */
  keepMs?: number;
  /** Set on the development node. Without it, the worker reads the state from the mirror. */
  local?: LocalNetwork;
}

/** A read of the development node's state. Each kind corresponds to one method of `StateSource`. */
type StateQuestion =
  | { kind: 'account'; ref: EntityRef }
  | { kind: 'slot'; contract: number; slot: string }
  | { kind: 'row'; key: RowKey }
  | { kind: 'group'; table: RowKey['table']; group: number };

export type Question =
  /** A request to the mirror, with a path relative to /api/v1/. With a body, the request is a POST. */
  | { kind: 'mirror'; path: string; body?: string }
  /** The hash of one of the development node's blocks. */
  | { kind: 'blockHash'; number: number }
  | StateQuestion;

/** Sends a question to the main thread. Rejects if the main thread could not get the answer. */
export type Ask = (question: Question) => Promise<unknown>;

export type ToWorker =
  { type: 'job'; job: Job } | { type: 'answer'; id: number; value: unknown } | { type: 'noAnswer'; id: number };

export type FromWorker =
  | { type: 'ready' }
  | { type: 'question'; id: number; question: Question }
  /** `json` is the method's result, already serialised. */
  | { type: 'result'; json: string }
  /** A JSON-RPC error for the client. */
  | { type: 'refusal'; code: number; message: string; data?: unknown }
  /** The mirror has not caught up with the job's block, so the client can try again. */
  | { type: 'unavailable'; reason: string }
  /** Any other exception. */
  | { type: 'failure'; error: unknown };
