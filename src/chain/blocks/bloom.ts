import { keccak_256 } from '@noble/hashes/sha3.js';
import { fromHex, toHex } from '../../rpc/hex.js';
import { chunks } from '../chunks.js';
import { mapPaced } from '../map-paced.js';

const BLOOM_BYTES = 256;
const LOGS_PER_TURN = 100;
export const EMPTY_BLOOM = toHex(new Uint8Array(BLOOM_BYTES));

type Logs = readonly { address: string; topics: string[] }[];

function bloomOfPart(logs: Logs): string {
  const bloom = Buffer.alloc(BLOOM_BYTES);
  for (const item of new Set(logs.flatMap(({ address, topics }) => [address, ...topics]))) {
    const digest = Buffer.from(keccak_256(fromHex(item)));
    for (const offset of [0, 2, 4]) {
      const bit = digest.readUInt16BE(offset) % (8 * BLOOM_BYTES);
      const byte = BLOOM_BYTES - 1 - (bit >> 3);
      bloom[byte] = bloom.readUInt8(byte) | (1 << (bit & 7));
    }
  }
  return toHex(bloom);
}

export function mergeBlooms(blooms: readonly string[]): string {
  const bits = blooms.reduce((merged, bloom) => (bloom === EMPTY_BLOOM ? merged : merged | BigInt(bloom)), 0n);
  return `0x${bits.toString(16).padStart(2 * BLOOM_BYTES, '0')}`;
}

/** Computes the `logsBloom` of the logs, yielding to the event loop between batches. */
export async function bloomOf(logs: Logs): Promise<string> {
  return logs.length === 0 ? EMPTY_BLOOM : mergeBlooms(await mapPaced(chunks(logs, LOGS_PER_TURN), bloomOfPart, 1));
}
