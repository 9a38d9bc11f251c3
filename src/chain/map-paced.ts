import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const PAUSE_MS = 2;

/**
 * Maps `items` with at most `concurrency` calls of `work` in progress, and returns the results in input order. Yields
 * to the event loop between items, so that a huge block or trace does not block other requests. After the first
 * failure, no further items are started.
 */
export async function mapPaced<Item, Result>(
  items: readonly Item[],
  work: (item: Item, index: number) => Result | Promise<Result>,
  concurrency = 8,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  let failed = false;
  const worker = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (index >= concurrency) await nextTurn();
      if (failed) return;
      results[index] = await work(item, index);
    }
  };
  try {
    await Promise.all(Array.from({ length: Math.min(concurrency, items.length) }, worker));
  } finally {
    failed = true;
  }
  return results;
}

/**
 * Like `mapPaced`, for lists in which some items (`isLong`) block the event loop for milliseconds. Long items run one
 * at a time, each after a short sleep. A sleep lasts several turns of the event loop, so other requests can finish in
 * between.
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
      .then(() => sleep(PAUSE_MS))
      .then(() => work(item));
    lastLong = done;
    return done;
  });
}
