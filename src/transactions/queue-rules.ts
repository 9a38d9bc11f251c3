import { WEIBARS_PER_TINYBAR } from '../hedera/units.js';
import { ErrorCode, refused, type RpcError } from '../rpc/errors.js';
import { failureOf, type Ending, type Failure } from './ending.js';
import { nonceAfterReady, type Entry, type Queue } from './queue.js';

const MAX_ENTRIES = 128;
const MAX_AGE_MS = 600_000;
/** Longer than the mirror takes to show a nonce that was used through another relay, and shorter than a send's answer. */
const GAP_WAIT_MS = 6000;
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 300_000;

export interface Ended {
  entry: Entry;
  ending: Ending;
}

/** The sender's account, as the mirror shows it. */
export interface MirroredAccount {
  nonce: number;
  balanceTinybars: bigint;
}

export const nonceTooLow = (next: number, nonce: number): RpcError =>
  refused(`nonce too low: next nonce ${next}, tx nonce ${nonce}`);

const nonceTooHigh = (next: number, nonce: number): RpcError =>
  refused(`nonce too high: next nonce ${next}, tx nonce ${nonce}`);

function remove(queue: Queue, failureFor: (entry: Entry) => Failure | undefined): Ended[] {
  const ended = queue.entries.flatMap((entry) => {
    const ending = entry.started ? undefined : failureFor(entry);
    return ending ? { entry, ending } : [];
  });
  queue.entries = queue.entries.filter((entry) => ended.every((gone) => gone.entry !== entry));
  return ended;
}

export function learnNonce(queue: Queue, nonce: number, nowMs: number): void {
  if (nonce <= queue.nextNonce) return;
  queue.nextNonce = nonce;
  queue.advancedAtMs = nowMs;
}

/** Why the queue would not take this entry. */
export function refusalOf(queue: Queue, entry: Entry, account: MirroredAccount, nowMs: number): RpcError | undefined {
  const next = Math.max(queue.nextNonce, account.nonce);
  if (entry.nonce < next) return nonceTooLow(next, entry.nonce);
  if (queue.pausedUntilMs > nowMs) {
    const seconds = Math.ceil((queue.pausedUntilMs - nowMs) / 1000);
    return refused(`sender is paused after ${queue.strikes} rejected transactions, try again in ${seconds}s`);
  }

  const rival = queue.entries.find(({ nonce }) => nonce === entry.nonce);
  if (rival?.started) return refused(`replacement transaction underpriced: nonce ${entry.nonce} is already submitted`);
  if (rival && (entry.offerWeibars * 10n < rival.offerWeibars * 11n || entry.offerWeibars === rival.offerWeibars)) {
    return refused('replacement transaction underpriced');
  }
  // Bounding the nonce rather than the count leaves room for every nonce that a queued one waits for.
  if (entry.nonce >= next + MAX_ENTRIES) {
    return refused(`${nonceTooHigh(next, entry.nonce).message}; a sender may queue ${MAX_ENTRIES} transactions`);
  }

  const committed = [...queue.unmirrored, ...queue.entries]
    .filter((other) => other !== rival && other.nonce >= account.nonce)
    .reduce((sum, other) => sum + other.senderCostTinybars, 0n);
  if (committed + entry.senderCostTinybars <= account.balanceTinybars) return undefined;
  const [balance, queued, cost] = [account.balanceTinybars, committed, entry.senderCostTinybars].map((tinybars) =>
    String(tinybars * WEIBARS_PER_TINYBAR),
  );
  return refused(
    `insufficient funds for gas * price + value: balance ${balance ?? ''}, queued cost ${queued ?? ''}, tx cost ${cost ?? ''}`,
  );
}

/** Adds an entry that `refusalOf` has passed, and gives the one it replaces. */
export function insert(queue: Queue, entry: Entry, account: MirroredAccount, nowMs: number): Ended[] {
  learnNonce(queue, account.nonce, nowMs);
  queue.unmirrored = queue.unmirrored.filter(({ nonce }) => nonce >= account.nonce);
  const replaced = { code: ErrorCode.refused, message: `replaced by transaction ${entry.hash}` };
  const ended = remove(queue, ({ nonce }) => (nonce === entry.nonce ? replaced : undefined));
  queue.entries = [...queue.entries, entry].sort((a, b) => a.nonce - b.nonce);
  return ended;
}

/** Removes entries that have waited too long, or whose nonce was used elsewhere. */
export function dropStale(queue: Queue, nowMs: number): Ended[] {
  const { nextNonce, advancedAtMs } = queue;
  const missing = nonceAfterReady(queue);
  // While earlier transactions are still on their way, the missing one is not late yet.
  const stalled = missing === nextNonce && queue.entries.every((entry) => !entry.started);
  return remove(queue, ({ nonce, admittedAtMs }) => {
    if (nonce < nextNonce) return failureOf(nonceTooLow(nextNonce, nonce));
    if (stalled && nowMs >= Math.max(admittedAtMs, advancedAtMs) + GAP_WAIT_MS)
      return failureOf(nonceTooHigh(missing, nonce));
    if (nowMs < admittedAtMs + MAX_AGE_MS) return undefined;
    return { code: ErrorCode.refused, message: `expired after ${MAX_AGE_MS / 1000}s in the queue` };
  });
}

/** Ends an entry. If it did not use its nonce, none behind it can run. */
export function finish(queue: Queue, entry: Entry, ending: Ending, nowMs: number): Ended[] {
  queue.entries = queue.entries.filter((other) => other !== entry);
  if (ending === 'executed') {
    learnNonce(queue, entry.nonce + 1, nowMs);
    // Behind a mirror that has stalled, costs are merged, which only counts some of them for longer.
    const merged = queue.unmirrored.length < MAX_ENTRIES ? undefined : queue.unmirrored.pop();
    const senderCostTinybars = entry.senderCostTinybars + (merged?.senderCostTinybars ?? 0n);
    queue.unmirrored.push({ nonce: entry.nonce, senderCostTinybars });
    queue.strikes = 0;
    return [{ entry, ending }];
  }

  // One failure can be bad luck, so the pauses start with the second.
  if (ending.charged && ++queue.strikes > 1) {
    queue.pausedUntilMs = nowMs + Math.min(FIRST_PAUSE_MS * 2 ** (queue.strikes - 2), LONGEST_PAUSE_MS);
  }
  const message = `nonce too high: the transaction with nonce ${entry.nonce} failed before it (${ending.message})`;
  return [{ entry, ending }, ...remove(queue, () => ({ code: ErrorCode.refused, message }))];
}
