import { keccak_256 } from '@noble/hashes/sha3.js';

/** EIP-55's form of a lower-case address. */
export function toChecksumAddress(address: string): string {
  const digits = address.slice(2);
  const hash = Buffer.from(keccak_256(Buffer.from(digits))).toString('hex');
  return `0x${digits.replace(/[a-f]/g, (letter, at: number) => (hash.charAt(at) >= '8' ? letter.toUpperCase() : letter))}`;
}
