import { fromHex } from '../../engine/formats/encoding.js';
import { countUpTo } from '../../engine/state/history.js';
import type { Entry } from '../ledger/records.js';
import type { View } from './view.js';

/**
 * Returns the records that the mirror shows for a transaction id, or for a 48-byte Hedera transaction hash in hex. The
 * id of an atomic batch also finds the records of the batch's inner transactions.
 */
export function findTransaction(view: View, idOrHash: string): Entry[] {
  if (!/^(0x)?[\da-f]{96}$/i.test(idOrHash)) {
    return view.entries(idOrHash).flatMap((entry) => [entry, ...innerRecordsOf(view, entry)]);
  }
  const hash = fromHex(idOrHash);
  return view.ledger.archive.entries.filter((entry) => entry.timestamp <= view.horizon && entry.hash.equals(hash));
}

/** Returns the records of a batch's inner transactions, with their child records. They directly follow the batch's. */
function innerRecordsOf(view: View, { kind, timestamp }: Entry): Entry[] {
  if (kind !== 'ATOMICBATCH') return [];
  const { entries } = view.ledger.archive;
  const isInner = (entry?: Entry): boolean => (entry?.parent ?? entry)?.batch?.timestamp === timestamp;
  const start = countUpTo(entries, (entry) => entry.timestamp, timestamp);
  let end = start;
  while (isInner(entries[end])) end++;
  return entries.slice(start, end);
}
