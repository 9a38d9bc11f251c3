import { FLAT_FEE_BYTES } from '../../budget/fee-bounds.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { NO_SHARE, type Share } from '../pool/caller-shares.js';
import { nonceAfterPending, type Entry, type Queue } from '../pool/queue.js';
import type { Commit, Usage } from './pool-store.js';

/** How full the pool may get. `rule` begins the sentence that explains a refusal. */
type Limits = Share & { rule: string };

const POOL_LIMITS = { transactions: 10_000, bytes: 32 * 2 ** 20, rule: 'it holds' };
/**
 * The last tenth of the pool is kept for small transactions that are first in their queue. A few accounts can fill the
 * rest cheaply, with long series or large transactions, but cannot keep another user's transfer out.
 */
const BULK_LIMITS = {
  transactions: 9000,
  bytes: 29 * 2 ** 20,
  rule: 'it takes only small transactions that can be sent at once past',
};
/**
 * Transactions behind a missing nonce cost their sender nothing, so they are accepted only while the pool is under half
 * full.
 */
const GAPPED_LIMITS = {
  transactions: POOL_LIMITS.transactions / 2,
  bytes: POOL_LIMITS.bytes / 2,
  rule: 'behind a missing nonce, it takes none past',
};
const BASIC_PLAN_BYTES = 512 * 1024;
/**
 * A caller must leave free this many times as much of the pool as it already takes up. A caller that is alone can
 * therefore fill about a third of the pool, while a caller that has nothing in the pool may take the last place.
 */
export const LEAVE_FREE_FACTOR = 2;

/** What one queue adds to the pool's totals. */
export function usageOf(queue: Queue): Usage {
  const missing = nonceAfterPending(queue);
  const usage: Usage = {};
  const add = (name: string, amount: number): void => void (usage[name] = (usage[name] ?? 0) + amount);
  for (const { nonce, bytes, planIds, basic } of queue.entries) {
    add('transactions', 1);
    add('gapped', Number(nonce > missing));
    for (const name of ['bytes', ...(basic ? planIds : []).map((id) => `plan:${id}`)]) add(name, bytes);
  }
  return usage;
}

function limitsOf(queue: Queue, { nonce, bytes }: Entry): Limits {
  if (nonce > nonceAfterPending(queue)) return GAPPED_LIMITS;
  return nonce === queue.nextNonce && bytes <= FLAT_FEE_BYTES ? POOL_LIMITS : BULK_LIMITS;
}

/** Lowers the limits for a caller that already has `share` in the pool. */
const limitsFor = (share: Share, limits: Share): Usage => ({
  transactions: limits.transactions - LEAVE_FREE_FACTOR * share.transactions,
  bytes: limits.bytes - LEAVE_FREE_FACTOR * share.bytes,
});

/**
 * Computes how a queue update changes the pool's transaction and byte counts. Limits are checked only when a new
 * transaction is added. A transaction that is first in its queue is exempt from its spending plan's byte limit, because
 * it is sent or refused within seconds.
 */
export function usageChange(
  before: Usage,
  queue: Queue,
  admitted: Entry | undefined,
  share = NO_SHARE,
): Commit['usage'] {
  const after = usageOf(queue);
  const limits: Usage = admitted ? limitsFor(share, limitsOf(queue, admitted)) : {};
  if (admitted && admitted.nonce !== queue.nextNonce)
    for (const id of admitted.planIds) limits[`plan:${id}`] = BASIC_PLAN_BYTES;
  return Object.keys({ ...before, ...after })
    .map((name) => ({ name, change: (after[name] ?? 0) - (before[name] ?? 0), limit: limits[name] }))
    .filter(({ change }) => change !== 0);
}

export function poolIsFull(name: string, queue: Queue, admitted: Entry, share = NO_SHARE): RpcError {
  if (name.startsWith('plan:')) return refused(`txpool is full: a BASIC plan may queue ${BASIC_PLAN_BYTES} bytes`);
  if (share.transactions > 0) {
    const taken = `transactions ${share.transactions}, bytes ${share.bytes}`;
    return refused(`txpool is full: this client already has its share (${taken})`);
  }
  const { rule, transactions, bytes } = limitsOf(queue, admitted);
  return refused(`txpool is full: ${rule} ${transactions} transactions or ${bytes} bytes`);
}
