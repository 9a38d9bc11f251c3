import * as z from 'zod';
import { hash32, timestamp } from '../fields.js';
import type { MirrorResponse } from '../transport.js';

/** Its parameters stand in another order than a user's read has them, so that a mirror's log tells the two apart. */
export const HEAD_PROBE_PATH = 'blocks?order=desc&limit=1';

/** Enough of a block to tell how far a mirror is, and on which network. */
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

/** One block, or the first of a list. Undefined if the mirror has none. */
export function readPoint({ status, body }: MirrorResponse): ChainPoint | undefined {
  if (status === 404) return undefined;
  const answer = anySchema.parse(JSON.parse(body));
  return 'blocks' in answer ? answer.blocks[0] : answer;
}
