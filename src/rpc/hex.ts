/** Formats a number as a JSON-RPC quantity: hex with a 0x prefix and no leading zeros. */
export function quantity(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

export function toHex(bytes: Uint8Array): string {
  return `0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex')}`;
}

/** Converts hex to bytes. The input must already be validated and start with 0x. */
export function fromHex(hex: string): Buffer {
  return Buffer.from(hex.slice(2), 'hex');
}

export const ZERO_WORD = `0x${'0'.repeat(64)}`;

/**
 * Resizes a hex value to exactly `length` bytes, as the EVM does: a shorter value is padded with zeros on the left, and
 * a longer value keeps only its last bytes.
 */
export function fitBytes(hex: string, length: number): string {
  if (hex.length === 2 + 2 * length) return hex;
  return `0x${hex
    .slice(2)
    .padStart(2 * length, '0')
    .slice(-2 * length)}`;
}
