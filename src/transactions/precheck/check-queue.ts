import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { MAX_ENTRIES, mayBeSent, type Entry, type Queue } from '../pool/queue.js';

export interface Admission {
  entry: Entry;
  /** The sender's account, as the mirror shows it. */
  account: { nonce: number; balanceTinybars: bigint };
  /** Refuses it if its hold, or this much sponsored gas, exceeds what its plans have not spent. */
  checkBudget(sponsoredTinybars: bigint): RpcError | undefined;
}

export const nonceTooLow = (next: number, nonce: number): RpcError =>
  refused(`nonce too low: next nonce ${next}, tx nonce ${nonce}`);

export const nonceTooHigh = (next: number, nonce: number): RpcError =>
  refused(`nonce too high: next nonce ${next}, tx nonce ${nonce}`);

/** As in geth, a replacement must offer a tenth more. */
export function checkReplacement(offer: bigint, rivalOffer: bigint): RpcError | undefined {
  const isEnough = offer * 10n >= rivalOffer * 11n && offer !== rivalOffer;
  return isEnough ? undefined : refused('replacement transaction underpriced');
}

/** The amounts are in tinybar. */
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

  const rival = queue.entries.find(({ nonce }) => nonce === entry.nonce);
  if (rival && (mayBeSent(rival) || rival.upload))
    return refused(`replacement transaction underpriced: nonce ${entry.nonce} is already submitted`);
  const underpriced = rival && checkReplacement(entry.offerWeibars, rival.offerWeibars);
  if (underpriced) return underpriced;
  // Bounding the nonce rather than the count leaves room for every nonce that a queued one waits for.
  if (entry.nonce >= next + MAX_ENTRIES) {
    return refused(`${nonceTooHigh(next, entry.nonce).message}; a sender may queue ${MAX_ENTRIES} transactions`);
  }

  const queued = [...queue.unmirrored, ...queue.entries]
    .filter((other) => other !== rival && other.nonce >= account.nonce)
    .reduce((sum, other) => sum + other.senderCostTinybars, 0n);
  const unfunded = checkFunds({ balance: account.balanceTinybars, queued, cost: entry.senderCostTinybars });
  if (unfunded) return unfunded;

  const earlier = queue.entries.filter(
    ({ nonce, planIds }) =>
      nonce >= next && nonce < entry.nonce && entry.sponsoredTinybars > 0n && planIds[0] === entry.planIds[0],
  );
  return admission.checkBudget(earlier.reduce((sum, other) => sum + other.sponsoredTinybars, entry.sponsoredTinybars));
}
