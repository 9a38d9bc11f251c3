export const NANOS_PER_MS = 1_000_000n;
export const NANOS_PER_SECOND = 1_000_000_000n;

export function hex(bytes: Uint8Array): `0x${string}` {
  return `0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}`;
}

export function fromHex(text: string): Buffer {
  return Buffer.from(text.replace(/^0x/, ''), 'hex');
}

/** Formats a number as a 32-byte word in hex. */
export function word(value: bigint): string {
  return `0x${value.toString(16).padStart(64, '0')}`;
}

export function entityId(num: number): string {
  return `0.0.${num}`;
}

export function longZero(num: number): string {
  return `0x${num.toString(16).padStart(40, '0')}`;
}

export function isLongZero(address: string): boolean {
  return address.startsWith('0x000000000000000000000000');
}

/**
 * Identifies an account, contract or token, either by its Hedera number or by its lower-case EVM address. An address
 * that is only a zero-padded number (a long-zero address) is always given as the number.
 */
export type EntityRef = number | string;

export function refOfAddress(address: string): EntityRef {
  return isLongZero(address) ? Number(address) : address;
}

/**
 * Parses a Hedera id (`shard.realm.number`, such as `0.0.5`), a bare number or an address. Returns `undefined` for
 * malformed text. The engine has only shard 0 and realm 0, so any other id gives -1, which matches nothing.
 */
export function parseEntityRef(text: string): EntityRef | undefined {
  const [, place = '', num, address] = /^((?:\d{1,10}\.){0,2})(?:(\d{1,10})|(?:0x)?([\da-f]{40}))$/i.exec(text) ?? [];
  if (/[1-9]/.test(place)) return -1;
  if (num !== undefined) return Number(num);
  return address === undefined ? undefined : refOfAddress(`0x${address.toLowerCase()}`);
}

/** Formats a timestamp as `seconds.nanoseconds`. */
export function formatTimestamp(nanos: bigint): string {
  const digits = nanos.toString().padStart(10, '0');
  return `${digits.slice(0, -9)}.${digits.slice(-9)}`;
}

export function min(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

export function max(a: bigint, b: bigint): bigint {
  return a > b ? a : b;
}
