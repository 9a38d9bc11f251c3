import { formatTimestamp } from '../../../timestamp.js';
import type { ChainPoint } from '../chain-point.js';

/** A mirror to compare: the newest block that it has reported, and a function to query it. */
export interface Witness {
  head: ChainPoint;
  /** Fetches the block at this API path, or undefined if there is none. Throws if the request fails. */
  ask(path: string): Promise<ChainPoint | undefined>;
}

/**
 * Whether two mirrors follow the same network. A mirror does not report its network, but a block hash commits to all
 * earlier history. So we ask the mirror that is ahead for the other mirror's newest block, and compare the hashes.
 * Returns undefined if the history of the mirror that is ahead does not go back that far.
 */
export async function sameNetwork(a: Witness, b: Witness): Promise<boolean | undefined> {
  if (a.head.hash === b.head.hash) return true;
  const lead = Number(b.head.endNanos - a.head.endNanos) || b.head.number - a.head.number;
  const [{ head }, ahead] = lead > 0 ? [a, b] : [b, a];
  // On the same network, the block with the later timestamp would have the higher number. If not, the networks differ.
  if (head.number >= ahead.head.number) return false;
  const byNumber = await ahead.ask(`blocks/${head.number}`);
  if (byNumber) return byNumber.hash === head.hash;
  const byTime = await ahead.ask(`blocks?timestamp=lte:${formatTimestamp(head.endNanos)}&order=desc&limit=1`);
  return byTime && byTime.number > head.number ? false : undefined;
}

/**
 * Groups mirrors by network, largest group first. Groups of equal size are ordered by their first mirror in the input.
 */
export async function groupByNetwork<W extends Witness>(witnesses: readonly W[]): Promise<[W, ...W[]][]> {
  const groups: [W, ...W[]][] = [];
  for (const witness of witnesses) {
    const verdicts = await Promise.all(groups.map(([first]) => sameNetwork(first, witness).catch(() => undefined)));
    // Add the mirror to a group that is on the same network. Failing that, add it to a group that could not be compared
    // with it. Start a new group only if the mirror is known to differ from every group.
    const group = groups[verdicts.indexOf(verdicts.includes(true) ? true : undefined)];
    if (group) group.push(witness);
    else groups.push([witness]);
  }
  return groups.sort((a, b) => b.length - a.length);
}
