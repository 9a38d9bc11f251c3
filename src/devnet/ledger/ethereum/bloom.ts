import { keccak_256 } from '@noble/hashes/sha3.js';
import { LRUCache } from 'lru-cache';
import { fromHex } from '../encoding.js';

/** A log's bloom is shown with the log, its result and its block, and contracts emit the same topics again and again. */
const bitsOf = new LRUCache<string, number[]>({
  max: 1000,
  memoMethod(item) {
    const hash = Buffer.from(keccak_256(fromHex(item)));
    return [0, 2, 4].map((offset) => hash.readUInt16BE(offset) & 2047);
  },
});

/** Ethereum's 2048-bit filter over the logs' addresses and topics. */
export function bloomOf(logs: readonly { address: string; topics: string[] }[]): Buffer {
  const bloom = Buffer.alloc(256);
  for (const item of logs.flatMap((log) => [log.address, ...log.topics])) {
    for (const bit of bitsOf.memo(item)) {
      const byte = 255 - (bit >> 3);
      bloom.writeUInt8(bloom.readUInt8(byte) | (1 << (bit & 7)), byte);
    }
  }
  return bloom;
}
