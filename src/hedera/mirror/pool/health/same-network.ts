import { formatTimestamp } from '../../../timestamp.js';
import type { ChainPoint } from '../chain-point.js';

/** A mirror, and a block that it has given as its newest. */
export interface Witness {
  head: ChainPoint;
  /** The block at this path. Throws if the mirror gives no answer. */
  ask(path: string): Promise<ChainPoint | undefined>;
}

/**
 * A mirror does not name its network, but a block's hash covers all history before it. So the one that is ahead is asked
 * for the other's newest block. Undefined if its history does not reach back that far.
 */
export async function sameNetwork(a: Witness, b: Witness): Promise<boolean | undefined> {
  if (a.head.hash === b.head.hash) return true;
  const lead = Number(b.head.endNanos - a.head.endNanos) || b.head.number - a.head.number;
  const [{ head }, ahead] = lead > 0 ? [a, b] : [b, a];
  // On one network a later block has a higher number.
  if (head.number >= ahead.head.number) return false;
  const byNumber = await ahead.ask(`blocks/${head.number}`);
  if (byNumber) return byNumber.hash === head.hash;
  const byTime = await ahead.ask(`blocks?timestamp=lte:${formatTimestamp(head.endNanos)}&order=desc&limit=1`);
  return byTime && byTime.number > head.number ? false : undefined;
}

/** The mirrors of each network, the largest group first. Of equal groups, the one with the first mirror comes first. */
export async function groupByNetwork<W extends Witness>(witnesses: readonly W[]): Promise<[W, ...W[]][]> {
  const groups: [W, ...W[]][] = [];
  for (const witness of witnesses) {
    const verdicts = await Promise.all(groups.map(([first]) => sameNetwork(first, witness).catch(() => undefined)));
    // Only proof sets a mirror apart.
    const group = groups[verdicts.indexOf(verdicts.includes(true) ? true : undefined)];
    if (group) group.push(witness);
    else groups.push([witness]);
  }
  return groups.sort((a, b) => b.length - a.length);
}
