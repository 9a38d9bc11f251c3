/** A block tag, number or hash. Hedera has no pending block, so chain reads treat `pending` as `latest`. */
export type BlockId = 'earliest' | 'latest' | 'pending' | bigint | { hash: string };

/** Whether the id is a tag for the newest block. */
export function isHead(id: BlockId): id is 'latest' | 'pending' {
  return id === 'latest' || id === 'pending';
}

/**
 * Whether the id always refers to the same block, as a number or hash does. Even `earliest` can change, because a
 * mirror node may prune old history.
 */
export function isFixed(id: BlockId): boolean {
  return typeof id !== 'string';
}
