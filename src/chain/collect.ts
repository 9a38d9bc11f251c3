/**
 * Collects the items of a paginated list into an array, stopping early after a page for which `isLast` returns true.
 * There is no page limit here: use a `limited` mirror client to set one.
 */
export async function collect<Item>(pages: AsyncIterable<Item[]>, isLast?: (page: Item[]) => boolean): Promise<Item[]> {
  const items: Item[] = [];
  for await (const page of pages) {
    items.push(...page);
    if (isLast?.(page)) break;
  }
  return items;
}
