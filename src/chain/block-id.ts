/** How a caller names a block. Hedera has no pending block, so to the chain `pending` is `latest`. */
export type BlockId = 'earliest' | 'latest' | 'pending' | bigint | { hash: string };

/** Whether the id names whichever block is the newest. */
export function isHead(id: BlockId): id is 'latest' | 'pending' {
  return id === 'latest' || id === 'pending';
}

/** Whether the id will always name the same block. A mirror's first block changes if it drops old history. */
export function isFixed(id: BlockId): boolean {
  return typeof id !== 'string';
}
