import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { parseTransactionId, type TransactionId } from '../../hedera/transaction-id.js';

/** One mirror's address may lead to database replicas that are not equally far. */
export const FINALITY_MARGIN_MS = 10_000;

/** A mirror that has reached this time holds all that the id will ever be charged. */
export function finalAtMs(id: TransactionId): number {
  return Number(parseTransactionId(id).expiresAtNanos / NANOS_PER_MS) + FINALITY_MARGIN_MS;
}

/** One and the same mirror, and the time up to which all of its later answers are complete. */
export async function pinMirror(mirror: MirrorNodeClient): Promise<{ pinned: MirrorNodeClient; reachedMs: number }> {
  const pinned = mirror.pinned();
  return { pinned, reachedMs: Number((await pinned.latestBlock()).timestamp.to / NANOS_PER_MS) };
}
