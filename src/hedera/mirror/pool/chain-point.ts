import * as z from 'zod';
import { hash32, timestamp } from '../fields.js';
import type { MirrorResponse } from '../transport.js';

/**
 * The request that a health check uses to fetch the newest block. `MirrorNodeClient.latestBlock` sends the same
 * parameters in the opposite order, so a mirror's access log shows which requests are health checks.
 */
export const HEAD_PROBE_PATH = 'blocks?order=desc&limit=1';

/** The fields of a block that tell how far a mirror has synced and which network it follows. */
export interface ChainPoint {
  number: number;
  hash: string;
  endNanos: bigint;
}

const pointSchema = z
  .object({ number: z.int().min(0), hash: hash32, timestamp: z.object({ to: timestamp }) })
  .transform(({ number, hash, timestamp: { to } }): ChainPoint => ({ number, hash, endNanos: to }));

const headSchema = z.object({ blocks: z.tuple([pointSchema]) });
const anySchema = z.union([pointSchema, z.object({ blocks: z.array(pointSchema) })]);

export const readHead = ({ body }: MirrorResponse): ChainPoint => headSchema.parse(JSON.parse(body)).blocks[0];

/** Parses a response that holds one block, or a list of blocks (taking the first). Undefined if no block was found. */
export function readPoint({ status, body }: MirrorResponse): ChainPoint | undefined {
  if (status === 404) return undefined;
  const answer = anySchema.parse(JSON.parse(body));
  return 'blocks' in answer ? answer.blocks[0] : answer;
}
