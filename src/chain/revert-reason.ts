import { ErrorCode, RpcError } from '../rpc/errors.js';
import { fromHex } from '../rpc/hex.js';

const ERROR_SELECTOR = '0x08c379a0';
const PANIC_SELECTOR = '0x4e487b71';
const STATUS_NAME = /^[A-Z]+(_[A-Z]+)+$/;

/**
 * Hedera fails a transaction whose call inputs, outputs and storage accesses add up to more than 256 KiB. It reports
 * that as INSUFFICIENT_GAS, although more gas does not help.
 */
export const OVER_TRACE_CAP = "exceeded Hedera's 256 KiB cap on trace data";

/** Solidity's panic codes, with the messages that geth uses for them. */
const PANICS = new Map([
  [0x00n, 'generic panic'],
  [0x01n, 'assert(false)'],
  [0x11n, 'arithmetic underflow or overflow'],
  [0x12n, 'division or modulo by zero'],
  [0x21n, 'enum overflow'],
  [0x22n, 'invalid encoded storage byte array accessed'],
  [0x31n, 'out-of-bounds array access; popping on an empty array'],
  [0x32n, 'out-of-bounds access of an array or bytesN'],
  [0x41n, 'out of memory'],
  [0x51n, 'uninitialized function'],
]);

export const isHexData = (text: string): boolean => text.length % 2 === 0 && /^0x[0-9a-f]*$/i.test(text);

/** Returns the Hedera status name in revert data, if any. System contracts can revert with that name as plain ASCII. */
export const statusNameIn = (data: string): string | undefined =>
  STATUS_NAME.exec(fromHex(data).toString('latin1'))?.[0];

/**
 * Decodes the message from Solidity's `Error(string)` or `Panic(uint256)` revert data. Undefined for any other data.
 */
export function revertReason(data: string): string | undefined {
  const body = fromHex(data).subarray(4);
  const wordAt = (offset: bigint): bigint | undefined =>
    offset + 32n > body.length ? undefined : BigInt(`0x${body.toString('hex', Number(offset), Number(offset) + 32)}`);

  const first = wordAt(0n);
  if (first === undefined) return undefined;
  if (data.startsWith(PANIC_SELECTOR)) return PANICS.get(first) ?? `unknown panic code: 0x${first.toString(16)}`;
  const length = data.startsWith(ERROR_SELECTOR) ? wordAt(first) : undefined;
  if (length === undefined || first + 32n + length > body.length) return undefined;
  return body.toString('utf8', Number(first + 32n), Number(first + 32n + length));
}

/**
 * Builds geth's "execution reverted" error. If there is no revert data, the mirror node's `detail` is used as the
 * reason. The statuses of failed system contract calls are added, because Hedera's dapps look for them in the message.
 */
export function revertError(data: string, detail?: string | null, innerStatuses: string[] = []): RpcError {
  const reason = data === '0x' ? detail : (revertReason(data) ?? statusNameIn(data));
  const reasons = [...new Set([reason, ...innerStatuses])].filter(Boolean).join(', ');
  return new RpcError(ErrorCode.reverted, `execution reverted${reasons ? `: ${reasons}` : ''}`, { data });
}
