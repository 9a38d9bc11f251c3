/** A number as JSON-RPC writes it: hex without leading zeros. */
export function quantity(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

export function toHex(bytes: Uint8Array): string {
  return `0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex')}`;
}

/** `hex` has been validated and starts with 0x. */
export function fromHex(hex: string): Buffer {
  return Buffer.from(hex.slice(2), 'hex');
}

export const ZERO_WORD = `0x${'0'.repeat(64)}`;

/** Exactly so many bytes, as the EVM would have them: padded on the left, or only the last. */
export function fitBytes(hex: string, length: number): string {
  if (hex.length === 2 + 2 * length) return hex;
  return `0x${hex
    .slice(2)
    .padStart(2 * length, '0')
    .slice(-2 * length)}`;
}
