import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { msOf } from '../../hedera/timestamp.js';

/** One mirror's address may lead to a CDN, and to database replicas that are not equally far. */
const MARGIN_MS = 10_000;

export interface PinnedMirror {
  pinned: MirrorNodeClient;
  /** The end of its newest block. */
  headMs: number;
  /** Its later answers are complete up to this time, so that its silence is proof. */
  completeToMs: number;
}

/** One and the same mirror, and how far it has come. */
export async function pinMirror(mirror: MirrorNodeClient): Promise<PinnedMirror> {
  const pinned = mirror.pinned();
  const headMs = msOf((await pinned.latestBlock()).timestamp.to);
  return { pinned, headMs, completeToMs: headMs - MARGIN_MS };
}
