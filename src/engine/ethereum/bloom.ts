import { keccak_256 } from '@noble/hashes/sha3.js';
import { LRUCache } from 'lru-cache';
import { fromHex, longZero } from '../formats/encoding.js';

/**
 * Caches the bloom bits of each address and topic. The same topics recur, and each log's bloom is needed three times:
 * for the log, for its contract result and for its block.
 */
const bitsOf = new LRUCache<string, number[]>({
  max: 1000,
  memoMethod(item) {
    const hash = Buffer.from(keccak_256(fromHex(item)));
    return [0, 2, 4].map((offset) => hash.readUInt16BE(offset) & 2047);
  },
});

/**
 * Computes a 2048-bit bloom filter over the logs' emitters and topics. Unlike Ethereum, Hedera identifies an emitter
 * here by its long-zero address (its entity number padded to 20 bytes), even if the log shows another address.
 */
export function bloomOf(logs: readonly { contract: number; topics: string[] }[]): Buffer {
  const bloom = Buffer.alloc(256);
  for (const item of logs.flatMap((log) => [longZero(log.contract), ...log.topics])) {
    for (const bit of bitsOf.memo(item)) {
      const byte = 255 - (bit >> 3);
      bloom.writeUInt8(bloom.readUInt8(byte) | (1 << (bit & 7)), byte);
    }
  }
  return bloom;
}
