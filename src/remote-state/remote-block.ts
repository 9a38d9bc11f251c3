import * as z from 'zod';
import type { BlockContext } from '../engine/engine.js';
import { hexText, optional, readJson, smallInteger, timestamp } from './mirror-json.js';
import { type MirrorReader, RemoteStateError } from './mirror-reader.js';

/** The first release of Hedera whose EVM is Prague is 0.77. */
const PRAGUE_MINOR = 77;

export interface RemoteBlock extends BlockContext {
  /** The 48-byte block hash, in hex. */
  readonly hash: string;
  /** The consensus time at which the block ends, in nanoseconds. */
  readonly to: bigint;
  /** Whether the block ran under the Prague EVM. If not, it ran under Cancun or an earlier EVM. */
  readonly prague: boolean;
}

const blockSchema = z
  .object({
    number: smallInteger,
    hash: hexText,
    previous_hash: hexText,
    hapi_version: optional(z.string()),
    timestamp: z.object({ from: timestamp, to: timestamp }),
  })
  .transform(({ number, hash, previous_hash, hapi_version = '', timestamp: span }): RemoteBlock => {
    const [major = 0, minor = 0] = hapi_version.split('.').map(Number);
    return { number, hash, previousHash: previous_hash, ...span, prague: major > 0 || minor >= PRAGUE_MINOR };
  });

export async function readBlock(reader: MirrorReader, number: number | 'latest'): Promise<RemoteBlock> {
  const block =
    number === 'latest'
      ? (await readJson(reader, 'blocks?limit=1&order=desc', z.object({ blocks: z.array(blockSchema) })))?.blocks[0]
      : await readJson(reader, `blocks/${number}`, blockSchema);
  if (!block)
    throw new RemoteStateError(`the mirror node has no ${number === 'latest' ? 'blocks' : `block ${number}`}`);
  return block;
}
