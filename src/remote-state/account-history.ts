// The mirror keeps past balances only as snapshots, taken every 15 minutes, and keeps no past nonces at all. This file
// derives both values from the account's transactions.

import * as z from 'zod';
import { entityId, formatTimestamp, max, min, NANOS_PER_SECOND } from '../engine/formats/encoding.js';
import { LAST_SYSTEM_ACCOUNT } from '../engine/state/state.js';
import { entity, integer, optional } from './mirror-json.js';
import type { PastMirror } from './past-mirror.js';
import { probeBalance } from './probes.js';

/** If an account has more pages of transactions than this since its snapshot, its balance is read with a call. */
const MAX_TRANSFER_PAGES = 2;
const MAX_RESULT_PAGES = 5;
const DAY = 86_400n * NANOS_PER_SECOND;
/** A large mirror searches at most 60 days of contract results in one request. */
const RESULTS_WINDOW = 60n * DAY - 1n;

const transactionSchema = z.object({
  transfers: z.array(z.object({ account: optional(entity), amount: integer })),
  token_transfers: optional(z.array(z.object({ token_id: entity, account: optional(entity) }))),
  nft_transfers: optional(z.array(z.object({ token_id: entity, receiver_account_id: optional(entity) }))),
});

const resultSchema = z.object({
  nonce: optional(integer),
  result: z.string(),
  gas_used: optional(integer),
  transaction_index: optional(integer),
});

export interface BalanceSnapshot {
  balance: bigint;
  /** Undefined if the mirror has no snapshot of the account's balance. */
  timestamp?: bigint;
  tokens: number[];
}

const between = (from: bigint, to: bigint): string =>
  `timestamp=gte:${formatTimestamp(max(from, 0n))}&timestamp=lte:${formatTimestamp(to)}`;

/**
 * Returns an account's balance at the block, in tinybar, and the tokens that it may have held then. Those are the
 * tokens in the balance snapshot, plus any received between the snapshot and the block. The list can be incomplete if
 * the account has more than `MAX_TRANSFER_PAGES` pages of transactions in that time.
 */
export async function holdingsAt(
  mirror: PastMirror,
  { num, address }: { num: number; address: string },
  snapshot: BalanceSnapshot,
): Promise<{ balance: bigint; tokens: number[] }> {
  if (snapshot.timestamp === mirror.time) return snapshot;
  if (snapshot.timestamp === undefined) return { ...snapshot, balance: await probeBalance(mirror, address) };
  // If the mirror has no snapshot from before the block, it gives a later balance. The transfers are then subtracted.
  const span = between(min(snapshot.timestamp, mirror.time) + 1n, max(snapshot.timestamp, mirror.time));
  const path = `transactions?account.id=${entityId(num)}&${span}&limit=100`;
  const { items, complete } = await mirror.pages(
    { path, field: 'transactions', item: transactionSchema },
    MAX_TRANSFER_PAGES,
  );
  const received = items.flatMap(({ token_transfers = [], nft_transfers = [] }) => [
    ...token_transfers.filter(({ account }) => account === num),
    ...nft_transfers.filter(({ receiver_account_id }) => receiver_account_id === num),
  ]);
  const tokens = [...new Set([...snapshot.tokens, ...received.map(({ token_id }) => token_id)])];

  if (!complete) {
    // The EVM hides the balances of system accounts, such as the nodes' own. No contract can depend on those balances,
    // so the snapshot's value is good enough for them.
    return { balance: num <= LAST_SYSTEM_ACCOUNT ? snapshot.balance : await probeBalance(mirror, address), tokens };
  }
  const change = items
    .flatMap(({ transfers }) => transfers)
    .reduce((sum, { account, amount }) => (account === num ? sum + amount : sum), 0n);
  return { balance: snapshot.balance + (snapshot.timestamp < mirror.time ? change : -change), tokens };
}

interface Sender {
  num: number;
  /** A nonce that the account had at the block or later. It is an upper bound on the nonce at the block. */
  laterNonce: bigint;
  /** Whether the account had an EIP-7702 delegation at the block. */
  isDelegated: boolean;
}

/** Returns the nonce that an account had at the block. */
export async function nonceAt(mirror: PastMirror, { num, laterNonce, isDelegated }: Sender): Promise<bigint> {
  if (laterNonce === 0n) return 0n;
  const earlier = `${between(mirror.time - RESULTS_WINDOW, mirror.time)}&order=desc`;
  const previous = await firstUsedNonce(mirror, num, earlier);
  const afterPrevious = previous === undefined ? undefined : min(previous + 1n, laterNonce);
  if (afterPrevious !== undefined && (afterPrevious === laterNonce || !mirror.prague)) return afterPrevious;

  // Either the account sent nothing in the 60 days before the block, or an EIP-7702 authorization may have used a nonce
  // since its last transaction. Its first transaction after the block then shows the nonce.
  const next = await nextUsedNonce(mirror, { num, laterNonce });
  if (next === undefined) return laterNonce;
  return isDelegated ? next : (afterPrevious ?? next);
}

/** Returns the nonce of the account's first transaction after the block, if it has sent one. */
async function nextUsedNonce(
  mirror: PastMirror,
  { num, laterNonce }: Pick<Sender, 'num' | 'laterNonce'>,
): Promise<bigint | undefined> {
  // The mirror may be behind a CDN that caches responses. The `latest` block can then be stale, so search until a day
  // after it. Also add the nonce to the end time: the URL then changes with each new transaction of the account, so the
  // CDN cannot return a list from before that transaction.
  const end = (await mirror.header('latest')).to + DAY + (laterNonce % DAY);
  for (let from = mirror.time + 1n; from <= end; from += RESULTS_WINDOW + 1n) {
    const next = await firstUsedNonce(mirror, num, `${between(from, min(from + RESULTS_WINDOW, end))}&order=asc`);
    if (next !== undefined) return next;
  }
  return undefined;
}

/**
 * Lists an account's Ethereum transactions with the query `filter`, and returns the nonce of the first one that
 * consumed a nonce.
 */
async function firstUsedNonce(mirror: PastMirror, num: number, filter: string): Promise<bigint | undefined> {
  const path = `contracts/results?from=${entityId(num)}&${filter}&limit=25`;
  const list = { path, field: 'results', item: resultSchema };
  const { items } = await mirror.pages(list, MAX_RESULT_PAGES, usedItsNonce);
  return items.find(usedItsNonce)?.nonce;
}

/** A transaction that ends with one of these statuses has reached the EVM, although its result shows no gas used. */
const ABORTS_DURING_EXECUTION = new Set([
  'NO_SCHEDULING_ALLOWED_AFTER_SCHEDULED_RECURSION',
  'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED',
]);

/**
 * A transaction consumes its nonce once it reaches the EVM. A transaction that was rejected before that has no index in
 * its block and no gas used. The exception is CONSENSUS_GAS_EXHAUSTED, a rejection by Hedera's limit on gas per second,
 * which does report gas used.
 */
function usedItsNonce({ nonce, result, gas_used = 0n, transaction_index }: z.output<typeof resultSchema>): boolean {
  if (nonce === undefined || transaction_index === undefined) return false;
  return ABORTS_DURING_EXECUTION.has(result) || (gas_used > 0n && result !== 'CONSENSUS_GAS_EXHAUSTED');
}
