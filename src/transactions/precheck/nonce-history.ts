import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun } from '../../hedera/mirror/contract-records.js';
import { formatTimestamp } from '../../hedera/timestamp.js';

const MAX_PAGES = 5;

interface NonceHistory {
  /** The transaction that used the nonce. Absent if the mirror lists none. */
  usedBy?: string;
  /** Whether a transaction with a higher nonce has run, which shows that the list has passed the nonce. */
  listsLaterNonce: boolean;
}

/**
 * Searches the sender's recent transactions for the one that used a nonce. `toNanos` ends the search at a block's time,
 * which keeps a CDN from serving an older list.
 */
export async function historyOfNonce(
  mirror: MirrorNodeClient,
  { account, nonce, toNanos }: { account: string; nonce: number; toNanos?: bigint },
): Promise<NonceHistory> {
  const timestamp = toNanos === undefined ? undefined : `lte:${formatTimestamp(toNanos)}`;
  let pages = 0;
  let listsLaterNonce = false;
  for await (const page of mirror.contractResults({ from: account, order: 'desc', timestamp })) {
    for (const result of page) {
      if (result.nonce === null || !hasRun(result)) continue;
      if (result.nonce <= nonce)
        return { usedBy: result.nonce === BigInt(nonce) ? result.hash : undefined, listsLaterNonce };
      listsLaterNonce = true;
    }
    if (++pages === MAX_PAGES) break;
  }
  return { listsLaterNonce };
}

/** For a nonce that has been used: whether the mirror shows that this very transaction used it, through any relay. */
export async function usedItsNonce(
  mirror: MirrorNodeClient,
  { account, hash, nonce }: { account: string; hash: string; nonce: number },
): Promise<boolean> {
  const byHash = await mirror.contractResult(hash);
  if (!byHash) return false;
  // A lookup by hash returns the newest failure, so a later rejection hides a run that reverted. The list has both.
  return hasRun(byHash) || (await historyOfNonce(mirror, { account, nonce })).usedBy === hash;
}
