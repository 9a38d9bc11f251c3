import { keccak_256 } from '@noble/hashes/sha3.js';

/** Converts a lower-case address to its EIP-55 mixed-case checksum form. */
export function toChecksumAddress(address: string): string {
  const digits = address.slice(2);
  const hash = Buffer.from(keccak_256(Buffer.from(digits))).toString('hex');
  return `0x${digits.replace(/[a-f]/g, (letter, at: number) => (hash.charAt(at) >= '8' ? letter.toUpperCase() : letter))}`;
}
