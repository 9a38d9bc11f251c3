import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun } from '../../hedera/mirror/contract-records.js';
import { formatTimestamp } from '../../hedera/timestamp.js';

const MAX_PAGES = 5;

/**
 * Searches the sender's recent transactions for the one that used a nonce, and returns its hash. Returns undefined if the
 * mirror lists none. `toNanos` ends the search at a block's time, which keeps a CDN from serving an older list.
 */
export async function hashOfNonce(
  mirror: MirrorNodeClient,
  { account, nonce, toNanos }: { account: string; nonce: number; toNanos?: bigint },
): Promise<string | undefined> {
  const timestamp = toNanos === undefined ? undefined : `lte:${formatTimestamp(toNanos)}`;
  let pages = 0;
  for await (const page of mirror.contractResults({ from: account, order: 'desc', timestamp })) {
    const found = page.find((result) => result.nonce !== null && result.nonce <= nonce && hasRun(result));
    if (found) return found.nonce === BigInt(nonce) ? found.hash : undefined;
    if (++pages === MAX_PAGES) break;
  }
  return undefined;
}

/** For a nonce that has been used: whether the mirror shows that this very transaction used it, through any relay. */
export async function usedItsNonce(
  mirror: MirrorNodeClient,
  { account, hash, nonce }: { account: string; hash: string; nonce: number },
): Promise<boolean> {
  const byHash = await mirror.contractResult(hash);
  if (!byHash) return false;
  // A lookup by hash returns the newest failure, so a later rejection hides a run that reverted. The list has both.
  return hasRun(byHash) || (await hashOfNonce(mirror, { account, nonce })) === hash;
}
