import { createHash } from 'node:crypto';

/** Computes a SHA-384 hash, which Hedera uses where Ethereum would use Keccak-256. */
export function hederaHash(bytes: Uint8Array | string): Buffer {
  return createHash('sha384').update(bytes).digest();
}
