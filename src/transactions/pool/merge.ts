import type { Change } from './events.js';
import { addDeletion, learnNonce, replace } from './outcomes.js';
import { assumeSent, mayBeSent, type Entry, type Queue } from './queue.js';

/** Decides between two entries with the same nonce: the newer revision, else the one that was sent, else the higher offer. */
function isPreferred(entry: Entry, other: Entry): boolean {
  if (entry.hash === other.hash) return entry.revision > other.revision;
  return mayBeSent(entry) === mayBeSent(other) ? entry.offerWeibars > other.offerWeibars : mayBeSent(entry);
}

/** Merges another copy of a queue into the queue, after the store may have lost writes. Each nonce keeps one entry. */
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
  learnNonce(change, copy.nextNonce);
  // Restart the wait for a gap, because another replica may be about to write the missing nonce back.
  queue.advancedAtMs = nowMs;
  queue.owner ??= copy.owner;
  assumeSent(queue);
}
