import { setImmediate as nextTurn } from 'node:timers/promises';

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
