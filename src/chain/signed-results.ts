import { between, type MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult } from '../hedera/mirror/contract-records.js';
import type { MirrorAccount } from '../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../hedera/timestamp.js';
import { hasSignature } from './blocks/rebuild-transaction.js';
import { collect } from './collect.js';

/**
 * The longest time range of one query for results. A sharded mirror node searches only the first 60 days of a range,
 * and returns no `next` link if they are empty, so a longer query could silently miss results.
 */
export const RESULTS_WINDOW_NANOS = 60n * 86_400n * NANOS_PER_SECOND;

interface Search {
  /** The sender's Hedera account id. */
  from: string;
  fromNanos: bigint;
  toNanos: bigint;
  order: 'asc' | 'desc';
  limit?: number;
}

const usedNonce = (result: MirrorContractResult): boolean => hasSignature(result) && hasRun(result);

function* windowsOf({ fromNanos, toNanos, order }: Search): Generator<string[]> {
  const span = toNanos - fromNanos;
  for (let near = 0n; near <= span; near += RESULTS_WINDOW_NANOS) {
    const far = near + RESULTS_WINDOW_NANOS > span ? span : near + RESULTS_WINDOW_NANOS - 1n;
    yield order === 'asc' ? between(fromNanos + near, fromNanos + far) : between(toNanos - far, toNanos - near);
  }
}

/**
 * Returns a sender's first few executed Ethereum transactions in a time range, in the requested order. Reading stops as
 * soon as one page has a match, so the list may be incomplete.
 */
export async function signedResults(mirror: MirrorNodeClient, search: Search): Promise<MirrorContractResult[]> {
  const { from, order, limit } = search;
  for (const timestamp of windowsOf(search)) {
    const pages = mirror.contractResults({ from, timestamp, order, ...(limit && { limit }) });
    const found = (await collect(pages, (page) => page.some(usedNonce))).filter(usedNonce);
    if (found.length > 0) return found;
  }
  return [];
}

/**
 * Finds the executed Ethereum transaction that used one of a sender's nonces, no later than `toNanos`. The mirror node
 * cannot filter by nonce, so this is a binary search by time over the sender's history.
 */
export async function resultWithNonce(
  mirror: MirrorNodeClient,
  { account, nonce, toNanos }: { account: MirrorAccount; nonce: bigint; toNanos: bigint },
): Promise<MirrorContractResult | undefined> {
  const created = account.created_timestamp ?? (await mirror.earliestBlock()).timestamp.from;
  let [low, high] = [created, toNanos];
  for (let probe = high; low <= high; probe = (low + high) / 2n) {
    const page = await signedResults(mirror, { from: account.account, fromNanos: low, toNanos: probe, order: 'desc' });
    const match = page.find((result) => result.nonce === nonce);
    if (match) return match;
    const oldestAbove = page.findLast((result) => (result.nonce ?? 0n) > nonce);
    if (!oldestAbove) low = probe + 1n;
    else if (oldestAbove === page.at(-1)) high = oldestAbove.timestamp - 1n;
    // The page skips the nonce, as it does when an EIP-7702 authorization used the nonce.
    else return undefined;
  }
  return undefined;
}
