import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun } from '../../hedera/mirror/contract-records.js';

const MAX_PAGES = 5;

/**
 * For a nonce that the mirror shows as used: whether these very bytes used it, through whichever relay. Undefined if
 * the mirror cannot tell yet.
 */
export async function usedItsNonce(
  mirror: MirrorNodeClient,
  { account, hash, nonce }: { account: string; hash: string; nonce: number },
): Promise<boolean | undefined> {
  const byHash = await mirror.contractResult(hash);
  if (!byHash || hasRun(byHash)) return byHash !== null;

  // A lookup by hash gives the newest failure, so a later rejection hides a run that reverted. The list has both.
  let pages = 0;
  for await (const page of mirror.contractResults({ from: account, order: 'desc' })) {
    const found = page.find((result) => result.nonce !== null && result.nonce <= nonce && hasRun(result));
    if (found) return found.nonce === BigInt(nonce) ? found.hash === hash : undefined;
    if (++pages === MAX_PAGES) return false;
  }
  return undefined;
}
