import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import type { Share } from '../pool/caller-shares.js';
import { MAX_ENTRIES, mayBeSent, type Entry, type Queue } from '../pool/queue.js';

/** A new transaction, with what is needed to check it against its sender's queue. */
export interface Admission {
  entry: Entry;
  /** The sender's account, as the mirror shows it. */
  account: { nonce: number; balanceTinybars: bigint };
  /** The count and size of this client's transactions that are already in the pool, from any sender address. */
  callerShare?: Share;
  /**
   * Returns an error if the sender's spending plans have too little left, either for this transaction's maximum cost or
   * for `sponsoredTinybars` of sponsored gas.
   */
  checkBudget(sponsoredTinybars: bigint): RpcError | undefined;
}

export const nonceTooLow = (next: number, nonce: number): RpcError =>
  refused(`nonce too low: next nonce ${next}, tx nonce ${nonce}`);

export const nonceTooHigh = (next: number, nonce: number): RpcError =>
  refused(`nonce too high: next nonce ${next}, tx nonce ${nonce}`);

/** As in geth, a transaction that replaces another must offer a gas price that is at least 10% higher. */
export function checkReplacement(offer: bigint, existingOffer: bigint): RpcError | undefined {
  const isEnough = offer * 10n >= existingOffer * 11n && offer !== existingOffer;
  return isEnough ? undefined : refused('replacement transaction underpriced');
}

/**
 * Checks that the balance covers a transaction's cost on top of the sender's queued costs. All amounts are in tinybar.
 */
export function checkFunds({
  balance,
  queued,
  cost,
}: Record<'balance' | 'queued' | 'cost', bigint>): RpcError | undefined {
  if (queued + cost <= balance) return undefined;
  const wei = (tinybars: bigint): bigint => tinybars * WEIBARS_PER_TINYBAR;
  const amounts = `balance ${wei(balance)}, queued cost ${wei(queued)}, tx cost ${wei(cost)}`;
  return refused(`insufficient funds for gas * price + value: ${amounts}`);
}

/** The prechecks that depend on what else the sender has queued. */
export function checkQueue(queue: Queue, admission: Admission, nowMs: number): RpcError | undefined {
  const { entry, account } = admission;
  const next = Math.max(queue.nextNonce, account.nonce);
  if (entry.nonce < next) return nonceTooLow(next, entry.nonce);
  if (queue.pausedUntilMs > nowMs) {
    const seconds = Math.ceil((queue.pausedUntilMs - nowMs) / 1000);
    return refused(`sender is paused after ${queue.strikes} rejected transactions, try again in ${seconds}s`);
  }

  const existing = queue.entries.find(({ nonce }) => nonce === entry.nonce);
  if (existing && (mayBeSent(existing) || existing.upload))
    return refused(`replacement transaction underpriced: nonce ${entry.nonce} is already submitted`);
  const underpriced = existing && checkReplacement(entry.offerWeibars, existing.offerWeibars);
  if (underpriced) return underpriced;
  // Limit how far ahead the nonce may be, not how many transactions are queued. Otherwise later nonces could fill the
  // queue and leave no room for a missing earlier one.
  if (entry.nonce >= next + MAX_ENTRIES) {
    return refused(`${nonceTooHigh(next, entry.nonce).message}; a sender may queue ${MAX_ENTRIES} transactions`);
  }

  const queued = [...queue.unmirrored, ...queue.entries]
    .filter((other) => other !== existing && other.nonce >= account.nonce)
    .reduce((sum, other) => sum + other.senderCostTinybars, 0n);
  const unfunded = checkFunds({ balance: account.balanceTinybars, queued, cost: entry.senderCostTinybars });
  if (unfunded) return unfunded;

  // The spending plan must also cover the sponsored gas of the sender's earlier queued transactions.
  const earlier = queue.entries.filter(
    ({ nonce, planIds }) =>
      nonce >= next && nonce < entry.nonce && entry.sponsoredTinybars > 0n && planIds[0] === entry.planIds[0],
  );
  return admission.checkBudget(earlier.reduce((sum, other) => sum + other.sponsoredTinybars, entry.sponsoredTinybars));
}
