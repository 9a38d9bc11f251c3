import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun } from '../../hedera/mirror/contract-records.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { formatTimestamp } from '../../hedera/timestamp.js';

const MAX_PAGES = 5;

/** The account's next nonce according to the mirror. An address without an account has nonce 0. */
export const nonceOf = (account: MirrorAccount | null): number => Number(account?.ethereum_nonce ?? 0);

interface NonceHistory {
  /** The transaction that used the nonce. Absent if the mirror lists none. */
  usedBy?: string;
  /**
   * Whether the mirror lists an executed transaction with a higher nonce. If so, a missing `usedBy` is not due to lag.
   */
  listsLaterNonce: boolean;
}

/**
 * Searches the sender's recent transactions for the one that used a nonce. Pass the newest block's time as `toNanos` to
 * get a fresh list: the time becomes part of the URL, so the mirror's CDN cannot serve an older cached response.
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

/** Whether the mirror shows that the nonce was used by the transaction with this hash, whichever relay sent it. */
export async function usedItsNonce(
  mirror: MirrorNodeClient,
  { account, hash, nonce }: { account: string; hash: string; nonce: number },
): Promise<boolean> {
  const byHash = await mirror.contractResult(hash);
  if (!byHash) return false;
  // If a transaction reverted and a resend of it was rejected, the lookup by hash shows only the rejection. So also
  // search the sender's history, which lists both.
  return hasRun(byHash) || (await historyOfNonce(mirror, { account, nonce })).usedBy === hash;
}
