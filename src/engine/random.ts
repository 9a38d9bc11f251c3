import { hederaHash } from './formats/hedera-hash.js';
import { ensureWellFormed, type Operation } from './operations/operation.js';

/**
 * Returns the 48 pseudorandom bytes of the transaction that runs at consensus time `at`. On Hedera, this seed stays the
 * same throughout a transaction, so here it is derived from the transaction's timestamp. To trace a transaction, the
 * devnet replays it at `at - 1`. The timestamp is rounded so that the replay gets the same seed.
 */
export function randomSeed(at: bigint): Buffer {
  return hederaHash(`seed ${(at + 1n) / 1000n}`);
}

/** Draws a number from 0 to `range - 1`, or 48 bytes if `range` is 0, for the transaction's record. */
export function drawRandom(op: Operation, range: number): void {
  ensureWellFormed(range >= 0, 'INVALID_PRNG_RANGE');
  const seed = randomSeed(op.draft.at);
  // The first four bytes are read as a signed number, whose remainder can be negative. Adding `range` corrects that.
  op.effects.random = range === 0 ? seed : ((seed.readInt32BE() % range) + range) % range;
}
