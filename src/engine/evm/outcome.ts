import type { ExecResult } from '@ethereumjs/evm';
import { type Action, type Execution, hexOfStatus, type SlotUse } from '../execution.js';
import { hex } from '../formats/encoding.js';
import type { Status } from '../status.js';
import { Abort, haltOf } from './halt.js';

/** Hedera records each transaction's call frames and storage slots, and fails a transaction if they exceed this size. */
const MAX_TRACE_BYTES = 262_144;
/** About how many bytes the record of a call frame takes besides its input and output, for its parties and its gas. */
const BYTES_PER_ACTION = 40;
/** About how many bytes the record of a storage slot takes besides its key and values. */
const BYTES_PER_SLOT = 8;

/**
 * If a transaction's revert data is one of these names in ASCII, Hedera reports that status instead of
 * `CONTRACT_REVERT_EXECUTED`.
 */
const STATUSES_IN_REVERT_DATA: Status[] = [
  'CONTRACT_EXECUTION_EXCEPTION',
  'INSUFFICIENT_GAS',
  'INSUFFICIENT_PAYER_BALANCE',
  'INSUFFICIENT_TX_FEE',
  'INVALID_CONTRACT_ID',
  'MAX_CHILD_RECORDS_EXCEEDED',
  'MAX_CONTRACT_STORAGE_EXCEEDED',
  'MAX_STORAGE_IN_PRICE_REGIME_HAS_BEEN_USED',
];

/** Returns what Hedera reports for a transaction whose outermost call frame ended with this result. */
export function outcomeOf({
  exceptionError,
  returnValue,
}: ExecResult): Pick<Execution, 'status' | 'errorMessage' | 'cutShort'> {
  if (!exceptionError) return { status: 'SUCCESS' };
  const halt = haltOf(exceptionError);
  if (!halt) {
    const named = STATUSES_IN_REVERT_DATA.find((name) => Buffer.from(name).equals(returnValue));
    return named ? { status: named, errorMessage: hex(returnValue) } : { status: 'CONTRACT_REVERT_EXECUTED' };
  }
  const { status, reason } = halt;
  if (halt instanceof Abort) return { status, errorMessage: hexOfStatus(status), cutShort: 'aborted' };
  return { status, errorMessage: reason === 'MAX_CHILD_RECORDS_EXCEEDED' ? hexOfStatus(reason) : reason };
}

export function isTraceTooLarge(actions: Action[], slots: SlotUse[]): boolean {
  let bytes = 0;
  for (const { input, output } of actions) bytes += BYTES_PER_ACTION + input.length + output.length;
  for (const { slot, read, written } of slots) {
    bytes += BYTES_PER_SLOT + significantBytes(slot) + significantBytes(read) + significantBytes(written);
  }
  return bytes > MAX_TRACE_BYTES;
}

/** Hedera records a word without its leading zeros. */
function significantBytes(word = '0x'): number {
  return word.replace(/^0x(00)*/, '').length / 2;
}
