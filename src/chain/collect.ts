/** Every item of a list, or those up to the page that `isLast` recognises. The mirror client bounds the pages. */
export async function collect<Item>(pages: AsyncIterable<Item[]>, isLast?: (page: Item[]) => boolean): Promise<Item[]> {
  const items: Item[] = [];
  for await (const page of pages) {
    items.push(...page);
    if (isLast?.(page)) break;
  }
  return items;
}
