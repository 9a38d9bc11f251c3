/** The items of a bounded list, newest first. */
export interface Latest<Item> {
  items: Item[];
  /** Items from this time or earlier may have been discarded. It is -Infinity if the list has never been full. */
  completeAfterMs: number;
}

/** Merges lists that each keep only their latest `maxLength` items. */
export function latestOf<Item extends { timeMs: number }>(lists: Item[][], maxLength: number): Latest<Item> {
  const oldestTimes = lists
    .filter((list) => list.length >= maxLength)
    .map((list) => Math.min(...list.map(({ timeMs }) => timeMs)));
  return {
    items: lists.flat().sort((a, b) => b.timeMs - a.timeMs),
    completeAfterMs: Math.max(-Infinity, ...oldestTimes),
  };
}
