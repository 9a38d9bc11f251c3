import type { Change } from './events.js';
import { addDeletion, learnNonce, replace } from './outcomes.js';
import { assumeSent, mayBeSent, type Entry, type Queue } from './queue.js';

/**
 * Whether to keep `entry` in place of `other`, which has the same nonce. If both are copies of one transaction, the
 * newer revision wins. Otherwise a transaction that may have been sent wins. If that does not decide, the higher gas
 * price wins.
 */
function isPreferred(entry: Entry, other: Entry): boolean {
  if (entry.hash === other.hash) return entry.revision > other.revision;
  return mayBeSent(entry) === mayBeSent(other) ? entry.offerWeibars > other.offerWeibars : mayBeSent(entry);
}

/**
 * Merges another copy of the sender's queue into `change.queue`, for example after Redis has lost data. If both have a
 * transaction with the same nonce, only one is kept.
 */
export function merge(change: Change, copy: Queue): void {
  const { queue, nowMs } = change;
  for (const entry of copy.entries) {
    const existing = queue.entries.find(({ nonce }) => nonce === entry.nonce);
    const [kept, discarded] = existing && !isPreferred(entry, existing) ? [existing, entry] : [entry, existing];
    if (discarded && discarded.hash !== kept.hash) replace(change, discarded, kept);
    queue.entries = [...queue.entries.filter((each) => each !== existing), kept];
  }
  queue.entries.sort((a, b) => a.nonce - b.nonce);
  for (const entry of copy.deletions) addDeletion(queue, entry);

  if (copy.nextNonce > queue.nextNonce) queue.unmirrored = copy.unmirrored;
  queue.rejectedNonce ??= copy.rejectedNonce;
  learnNonce(change, copy.nextNonce);
  // Restart the timeout for a missing nonce. Redis may have lost the transaction with that nonce, and another replica
  // may be about to restore it.
  queue.advancedAtMs = nowMs;
  queue.owner ??= copy.owner;
  assumeSent(queue);
}
