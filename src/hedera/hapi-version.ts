import type { MirrorBlock } from './mirror/ledger-records.js';

/** Whether the block was produced by consensus node release 0.`minor` or later. False if the block has no version. */
export function isFromRelease({ hapi_version: version }: Pick<MirrorBlock, 'hapi_version'>, minor: number): boolean {
  const [blockMajor = 0, blockMinor = 0] = (version ?? '').split('.').map(Number);
  return blockMajor > 0 || blockMinor >= minor;
}

/**
 * Whether Hedera requires the sender's account to have exactly one key: the key that signed the Ethereum transaction.
 * Before Hedera release 0.76, it also accepted an account with a key list, such as 1 of 2, if that one signature
 * satisfied the list.
 */
export const wantsSingleKey = (block: Pick<MirrorBlock, 'hapi_version'>): boolean => isFromRelease(block, 76);

/** Whether the block follows the rules of Ethereum's Pectra upgrade (release 0.77 and later). */
export const runsPectra = (block: Pick<MirrorBlock, 'hapi_version'>): boolean => isFromRelease(block, 77);
