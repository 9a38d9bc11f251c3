import { keccak256 } from './transaction-codec.js';

/** EIP-55's form of a lower-case address. */
export function toChecksumAddress(address: string): string {
  const hash = keccak256(Buffer.from(address.slice(2)));
  return address.replace(/[a-f]/g, (letter, at: number) => (hash.charAt(at) >= '8' ? letter.toUpperCase() : letter));
}
