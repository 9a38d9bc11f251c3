import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const REST_MS = 2;

/**
 * Maps in order, with at most `width` items under way. The event loop gets a turn between rounds, so that a huge block
 * or trace holds up nobody else. The first failure stops it.
 */
export async function mapPaced<Item, Result>(
  items: readonly Item[],
  work: (item: Item, index: number) => Result | Promise<Result>,
  width = 8,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  let failed = false;
  const worker = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (index >= width) await nextTurn();
      if (failed) return;
      results[index] = await work(item, index);
    }
  };
  try {
    await Promise.all(Array.from({ length: Math.min(width, items.length) }, worker));
  } finally {
    failed = true;
  }
  return results;
}

/**
 * The same, where a long item takes milliseconds. Those go one at a time, each after a rest, in which a waiting request
 * gets all the turns that it needs.
 */
export function mapWithRests<Item, Result>(
  items: readonly Item[],
  isLong: (item: Item) => boolean,
  work: (item: Item) => Result | Promise<Result>,
): Promise<Result[]> {
  let lastLong: Promise<unknown> = Promise.resolve();
  return mapPaced(items, (item) => {
    if (!isLong(item)) return work(item);
    const done = lastLong
      .then(() => nextTurn())
      .then(() => sleep(REST_MS))
      .then(() => work(item));
    lastLong = done;
    return done;
  });
}
