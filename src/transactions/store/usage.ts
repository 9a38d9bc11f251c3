import { refused, type RpcError } from '../../rpc/errors.js';
import { nonceAfterPending, type Entry, type Queue } from '../pool/queue.js';
import type { Commit, Usage } from './pool-store.js';

const POOL_LIMITS = { transactions: 10_000, bytes: 32 * 2 ** 20 };
/**
 * Transactions behind a missing nonce cost their sender nothing, so they are accepted only while the pool is under half
 * full.
 */
const GAPPED_LIMITS = { transactions: POOL_LIMITS.transactions / 2, bytes: POOL_LIMITS.bytes / 2 };
const BASIC_PLAN_BYTES = 512 * 1024;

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

const limitsOf = (queue: Queue, { nonce }: Entry): typeof POOL_LIMITS =>
  nonce > nonceAfterPending(queue) ? GAPPED_LIMITS : POOL_LIMITS;

/**
 * Computes how a queue update changes the pool's transaction and byte counts. Limits are checked only when a new
 * transaction is added. A transaction that is first in its queue is exempt from its spending plan's byte limit, because
 * it is sent or refused within seconds.
 */
export function usageChange(before: Usage, queue: Queue, admitted: Entry | undefined): Commit['usage'] {
  const after = usageOf(queue);
  const limits: Usage = admitted ? { ...limitsOf(queue, admitted) } : {};
  if (admitted && admitted.nonce !== queue.nextNonce)
    for (const id of admitted.planIds) limits[`plan:${id}`] = BASIC_PLAN_BYTES;
  return Object.keys({ ...before, ...after })
    .map((name) => ({ name, change: (after[name] ?? 0) - (before[name] ?? 0), limit: limits[name] }))
    .filter(({ change }) => change !== 0);
}

export function poolIsFull(name: string, queue: Queue, admitted: Entry): RpcError {
  if (name.startsWith('plan:')) return refused(`txpool is full: a BASIC plan may queue ${BASIC_PLAN_BYTES} bytes`);
  const limits = limitsOf(queue, admitted);
  const rule = limits === GAPPED_LIMITS ? 'behind a missing nonce, it takes none past' : 'it holds';
  return refused(`txpool is full: ${rule} ${limits.transactions} transactions or ${limits.bytes} bytes`);
}
