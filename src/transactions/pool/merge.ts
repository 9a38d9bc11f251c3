import type { Change } from './events.js';
import { addDeletion, learnNonce, replace } from './outcomes.js';
import { assumeSent, mayBeSent, type Entry, type Queue } from './queue.js';

function isAhead(entry: Entry, rival: Entry): boolean {
  if (entry.hash === rival.hash) return entry.revision > rival.revision;
  return mayBeSent(entry) === mayBeSent(rival) ? entry.offerWeibars > rival.offerWeibars : mayBeSent(entry);
}

/** Adds to a queue what another copy of it knows, keeping for each nonce the entry that has come furthest. */
export function merge(change: Change, copy: Queue): void {
  const { queue, nowMs } = change;
  for (const entry of copy.entries) {
    const rival = queue.entries.find(({ nonce }) => nonce === entry.nonce);
    const [kept, other] = rival && !isAhead(entry, rival) ? [rival, entry] : [entry, rival];
    if (other && other.hash !== kept.hash) replace(change, other, kept);
    queue.entries = [...queue.entries.filter((each) => each !== rival), kept];
  }
  queue.entries.sort((a, b) => a.nonce - b.nonce);
  for (const entry of copy.deletions) addDeletion(queue, entry);

  if (copy.nextNonce > queue.nextNonce) queue.unmirrored = copy.unmirrored;
  learnNonce(change, copy.nextNonce);
  // Another replica may be about to write a missing nonce back.
  queue.advancedAtMs = nowMs;
  queue.owner ??= copy.owner;
  assumeSent(queue);
}
