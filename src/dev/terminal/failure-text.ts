import { proto } from '@hiero-ledger/proto';
import { OVER_TRACE_CAP, revertReason, statusNameIn } from '../../chain/revert-reason.js';
import { errorMessageOf, type Execution } from '../../engine/execution.js';
import { toHex } from '../../rpc/hex.js';

const MAX_TEXT_LENGTH = 300;
const WORD_BYTES = 32;

export const shortened = (text: string): string =>
  text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;

/** Decodes a 32-byte word that holds one of Hedera's status codes. Returns undefined for any other data. */
export function statusInWord(word: Uint8Array): string | undefined {
  const code = word.length === WORD_BYTES ? Number(toHex(word)) : 0;
  const name = code > 0 ? proto.ResponseCodeEnum[code] : undefined;
  return name && `${name} (${code})`;
}

/**
 * Decodes revert data. Besides Solidity's formats, it can be a Hedera status: the built-in functions of a token revert
 * with its name or its code. Custom errors are shown as hex, because decoding them would need the contract's ABI.
 */
export function revertText(output: Uint8Array): string {
  const data = toHex(output);
  const unnamed = data === '0x' ? 'no reason given' : `custom error ${data}`;
  return shortened(revertReason(data) ?? statusNameIn(data) ?? statusInWord(output) ?? unnamed);
}

/** Formats a transaction's status, followed by what its execution says about the cause of a failure. */
export function outcomeText(status: string, run?: Execution): string {
  if (!run || run.status === 'SUCCESS') return status;
  if (run.cutShort === 'traceTooLarge') return `${status}: ${OVER_TRACE_CAP}`;
  if (run.unsupported) return `${status}: ${run.unsupported}`;
  if (run.status === 'CONTRACT_REVERT_EXECUTED') return `${status}: ${revertText(run.output)}`;
  // For a halt, Hedera's message is often more specific than the status, as with INVALID_JUMP_DESTINATION.
  const message = errorMessageOf(run);
  return /^[A-Z_]+$/.test(message) && message !== status ? `${status}: ${message}` : status;
}
