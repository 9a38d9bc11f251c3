import type { Action } from '../../engine/execution.js';
import { entityId } from '../../engine/formats/encoding.js';
import { FACADES, SYSTEM_CONTRACTS } from '../../engine/system-contracts/contracts.js';
import { decodeArguments } from '../../engine/system-contracts/method-table.js';
import { Halted, type Method } from '../../engine/system-contracts/system-call.js';
import { formatHbar } from '../../hedera/units.js';
import { toHex } from '../../rpc/hex.js';
import { CONSOLE_ADDRESS } from './console-log.js';
import { revertText, shortened, statusInWord } from './failure-text.js';

const MAX_CALLS = 200;
const MAX_INDENTED_DEPTH = 30;
/**
 * A token forwards each call to its system contract, and puts a 4-byte selector and its own 20-byte address in front of
 * the call data.
 */
const FORWARDING_PREFIX_BYTES = 24;

const SYSTEM_NAMES = new Map([
  [0x167, 'TokenService'],
  [0x168, 'ExchangeRate'],
  [0x169, 'Prng'],
  [0x16a, 'AccountService'],
  [0x16b, 'ScheduleService'],
]);

/**
 * The functions that can be called on a token, an account or a schedule. They include those of ERC-20 and ERC-721, so
 * they name many calls to ordinary contracts too.
 */
const KNOWN_FUNCTIONS = Object.values(FACADES);

/** A call's data, with the function that it calls if that is known. */
interface Called {
  input: Uint8Array;
  method?: Method;
}

function knownCall(input: Uint8Array): Called {
  return { input, method: KNOWN_FUNCTIONS.map((table) => table.find(input)).find(Boolean) };
}

function calledBy({ type, target, input }: Action): Called {
  const contract = type === 'SYSTEM' ? SYSTEM_CONTRACTS.get(Number(target)) : undefined;
  if (!contract) return type === 'CALL' ? knownCall(input) : { input };
  const isForwarded = contract.redirect?.selector === toHex(input.subarray(0, 4));
  const forwarded = isForwarded ? knownCall(input.subarray(FORWARDING_PREFIX_BYTES)) : undefined;
  return forwarded?.method ? forwarded : { input, method: contract.methods.find(input) };
}

function valueText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(valueText).join(', ')}]`;
  return typeof value === 'string' && !/^0x[\da-f]*$/.test(value) ? JSON.stringify(value) : String(value);
}

/** Formats a known function with its arguments, and any other as its selector. */
function functionText({ input, method }: Called): string {
  const [, name, types = ''] = /^(\w+)\((.*)\)$/.exec(method?.signature ?? '') ?? [];
  if (name === undefined) return toHex(input.subarray(0, 4));
  try {
    return `${name}(${shortened(decodeArguments(types, input.subarray(4)).map(valueText).join(', '))})`;
  } catch (error) {
    if (!(error instanceof Halted)) throw error;
    return `${name}(arguments that are not ${shortened(types)})`;
  }
}

function calleeText(action: Action): string {
  const { type, target = '', recipient, input } = action;
  if (type === 'CREATE') return recipient ? `contract ${entityId(recipient.num)}` : 'contract';
  const callee = (type === 'SYSTEM' && SYSTEM_NAMES.get(Number(target))) || target;
  return input.length === 0 || type === 'PRECOMPILE' ? callee : `${callee}.${functionText(calledBy(action))}`;
}

/** Most functions of a system contract do not revert when they fail. They return a status as their first value. */
function returnedStatus(action: Action): string | undefined {
  const returnsStatus = action.type === 'SYSTEM' && calledBy(action).method?.returns.startsWith('int64');
  return returnsStatus && action.outcome === 'OUTPUT' ? statusInWord(action.output.subarray(0, 32)) : undefined;
}

export function returnedFailure(action: Action): boolean {
  return returnedStatus(action)?.startsWith('SUCCESS ') === false;
}

function resultText(action: Action): string {
  if (action.outcome === 'REVERT_REASON') return `reverted: ${revertText(action.output)}`;
  if (action.outcome === 'ERROR') return `halted: ${Buffer.from(action.output).toString()}`;
  const status = returnedStatus(action);
  return status === undefined ? 'ok' : `returned ${status}`;
}

function callLine(action: Action): string {
  const { depth, operation, value, gasUsed } = action;
  const indent = '  '.repeat(1 + Math.min(depth, MAX_INDENTED_DEPTH));
  const paid = value > 0n ? `  value ${formatHbar(value)} HBAR` : '';
  return `${indent}${operation.toLowerCase()} ${calleeText(action)}${paid}  gas ${gasUsed}  ${resultText(action)}`;
}

/** Formats an execution's calls, one on each line, and indented below the call that made them. */
export function callTree(actions: Action[]): string[] {
  const calls = actions.filter(({ target }) => target !== CONSOLE_ADDRESS);
  if (calls.length <= MAX_CALLS) return calls.map(callLine);
  // There are too many calls, so show only the first one and the last failures. Keep the last failures because the one
  // that ended the transaction is among them.
  const failed = calls.slice(1).filter((call) => call.outcome !== 'OUTPUT' || returnedFailure(call));
  const shown = [...calls.slice(0, 1), ...failed.slice(1 - MAX_CALLS)];
  return [...shown.map(callLine), `  … and ${calls.length - shown.length} more calls`];
}
