import type { MirrorBlock } from './mirror/ledger-records.js';

/** Whether consensus nodes of release 0.`minor` or later made the block. One that names no version is older. */
export function isFromRelease({ hapi_version: version }: Pick<MirrorBlock, 'hapi_version'>, minor: number): boolean {
  const [itsMajor = 0, itsMinor = 0] = (version ?? '').split('.').map(Number);
  return itsMajor > 0 || itsMinor >= minor;
}

/** Since release 0.76, an Ethereum transaction's sender must have the signer's key alone, and no list. */
export const wantsSingleKey = (block: Pick<MirrorBlock, 'hapi_version'>): boolean => isFromRelease(block, 76);

/** Release 0.77 of the consensus node brought Pectra. */
export const runsPectra = (block: Pick<MirrorBlock, 'hapi_version'>): boolean => isFromRelease(block, 77);
