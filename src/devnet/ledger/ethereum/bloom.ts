import { keccak_256 } from '@noble/hashes/sha3.js';
import { fromHex } from '../encoding.js';

/** Ethereum's 2048-bit filter over the logs' addresses and topics. */
export function bloomOf(logs: readonly { address: string; topics: string[] }[]): Buffer {
  const bloom = Buffer.alloc(256);
  for (const item of new Set(logs.flatMap((log) => [log.address, ...log.topics]))) {
    const hash = Buffer.from(keccak_256(fromHex(item)));
    for (const offset of [0, 2, 4]) {
      const bit = hash.readUInt16BE(offset) & 2047;
      const byte = 255 - (bit >> 3);
      bloom.writeUInt8(bloom.readUInt8(byte) | (1 << (bit & 7)), byte);
    }
  }
  return bloom;
}
