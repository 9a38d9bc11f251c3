import { allEntries, nonceAfterPending, type Entry, type Queue, type Submission } from './queue.js';

/** Longer than the mirror takes to show a nonce that was used through another relay, and shorter than a send's answer. */
export const GAP_WAIT_MS = 6000;
/** Receipts come in nonce order, so asking for more at once would only load the node. */
const MAX_POLLED = 4;
/** What the followers would cost if the head failed stays under this part of what the smallest limit has left. */
const FOLLOWERS_PERCENT = 1n;
/** Stands in where no limit is enforced: 10 HBAR. */
const UNLIMITED_LEFT_TINYBARS = 1_000_000_000n;

export type Action =
  /** Choose the payer, the caps and the id. */
  | { type: 'prepare'; entry: Entry; follower: boolean; deletes: boolean }
  /** Wait for room in the budget; hold and hand to a node; ask for the receipt; ask the mirror what that means. */
  | { type: 'wait' | 'send' | 'poll' | 'reconcile'; entry: Entry; submission: Submission }
  /** Ask the mirror which transaction has used the entry's nonce. */
  | { type: 'look up'; entry: Entry }
  /** Ask the mirror whether the missing nonce has gone through another relay. */
  | { type: 'watch gap'; deadlineMs: number };

const isUndecided = ({ submission }: Entry): boolean => submission !== undefined && submission.status === undefined;

/** Whether all that is left waits for a missing nonce. While any is still on its way, that nonce is not late yet. */
export function isStalled(queue: Queue): boolean {
  const { entries, nextNonce } = queue;
  return (
    entries.some(({ nonce }) => nonce > nextNonce) &&
    nonceAfterPending(queue) === nextNonce &&
    !entries.some(isUndecided)
  );
}

export function gapDeadline({ advancedAtMs }: Queue, { admittedAtMs }: Entry): number {
  return Math.max(admittedAtMs, advancedAtMs) + GAP_WAIT_MS;
}

/**
 * The entry that may leave now. Behind undecided nonces it may only go to `node`, which has said OK to them all. A
 * node keeps their order, unless it loses one, so this only buys speed.
 */
export function nextInSeries(queue: Queue, nowMs: number): { entry: Entry; node?: string } | undefined {
  const { entries, nextNonce, maxFollowers = Infinity } = queue;
  const end = nonceAfterPending(queue);
  const entry = entries.find(({ nonce, submission }) => nonce >= nextNonce && nonce < end && !submission);
  if (!entry || (entry.retry?.atMs ?? 0) > nowMs) return undefined;
  if (entries.some((other) => other.nonce > entry.nonce && isUndecided(other))) return undefined;
  if (entry.nonce === nextNonce) return { entry };

  const ahead = entries.filter(({ nonce }) => nonce >= nextNonce && nonce < entry.nonce);
  const { nodes: [node] = [], leftTinybars = UNLIMITED_LEFT_TINYBARS } = ahead.at(-1)?.submission ?? {};
  const isOnNode = ({ submission: each }: Entry): boolean =>
    each?.operation === 'EthereumTransaction' &&
    each.accepted === true &&
    each.nodes.join() === node &&
    !(each.overtaken ?? each.status ?? each.nextNode);
  const atRiskTinybars = ahead.slice(1).reduce((sum, { feeTinybars }) => sum + feeTinybars, entry.feeTinybars);
  const affordable = atRiskTinybars * 100n <= leftTinybars * FOLLOWERS_PERCENT;
  return !entry.retry && ahead.length <= maxFollowers && affordable && ahead.every(isOnNode)
    ? { entry, node }
    : undefined;
}

/** All that the queue's owner should be doing now. It follows from the state alone, so a successor does the same. */
export function nextActions(queue: Queue, nowMs: number): Action[] {
  const actions: Action[] = [];
  let polled = 0;
  for (const entry of allEntries(queue)) {
    const { submission } = entry;
    if (submission?.nextNode !== undefined) {
      actions.push({ type: submission.waiting ? 'wait' : 'send', entry, submission });
    } else if (submission && polled++ < MAX_POLLED) {
      actions.push({ type: submission.status === undefined ? 'poll' : 'reconcile', entry, submission });
    }
  }

  const turn = nextInSeries(queue, nowMs);
  if (turn) actions.push({ type: 'prepare', entry: turn.entry, follower: turn.node !== undefined, deletes: false });
  for (const entry of queue.deletions) {
    if (!entry.submission && (entry.retry?.atMs ?? 0) <= nowMs)
      actions.push({ type: 'prepare', entry, follower: false, deletes: true });
  }
  const used = queue.entries.find(({ nonce, submission }) => nonce < queue.nextNonce && !submission);
  if (used) actions.push({ type: 'look up', entry: used });
  if (isStalled(queue)) {
    const gapped = queue.entries.filter(({ nonce }) => nonce > queue.nextNonce);
    actions.push({ type: 'watch gap', deadlineMs: Math.min(...gapped.map((entry) => gapDeadline(queue, entry))) });
  }
  return actions;
}
