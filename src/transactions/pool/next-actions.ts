import { allEntries, nonceAfterPending, type Entry, type Queue } from './queue.js';
import { isOutgoing, type Outgoing, type Sent, type Verifying } from './submission.js';

/**
 * How long a transaction waits for a missing earlier nonce. This is longer than the mirror needs to show a nonce that
 * was used through another relay, and shorter than the 8 s after which the caller is given the hash.
 */
export const GAP_WAIT_MS = 6000;
/** Receipts arrive in nonce order, so polling for more than the first few would only add load on the node. */
const MAX_POLLED = 4;
/**
 * A follower is a transaction that is sent before the previous nonce has a receipt. If that nonce fails, each follower
 * fails too and wastes a fee. Those fees may add up to at most this percentage of the remaining budget.
 */
const FOLLOWERS_PERCENT = 1n;
/** The remaining budget that is assumed when no limit is enforced: 10 HBAR. */
const UNLIMITED_LEFT_TINYBARS = 1_000_000_000n;

export type Action =
  /** Choose the payer, the fee caps and the transaction id. `deletes` is true for the deletion of a call data file. */
  | { type: 'prepare'; entry: Entry; follower: boolean; deletes: boolean }
  /** Wait for room in the budget. */
  | { type: 'wait'; entry: Entry; submission: Outgoing }
  /** Reserve the transaction's maximum cost in the budget, and hand the transaction to a node. */
  | { type: 'send'; entry: Entry; submission: Outgoing }
  /** Ask a node for the receipt. */
  | { type: 'poll'; entry: Entry; submission: Sent }
  /** Ask the mirror whether the transaction ran. */
  | { type: 'verify'; entry: Entry; submission: Verifying }
  /** Ask the mirror which transaction used the entry's nonce. */
  | { type: 'look up'; entry: Entry }
  /** Ask the mirror whether the missing nonce has been used through another relay. */
  | { type: 'watch gap'; deadlineMs: number };

const awaitsReceipt = ({ submission }: Entry): boolean => submission !== undefined && submission.phase !== 'verifying';

/** Whether the queue is waiting for a missing nonce, with none of its transactions in flight. */
export function isStalled(queue: Queue): boolean {
  const { entries, nextNonce } = queue;
  return (
    entries.some(({ nonce }) => nonce > nextNonce) &&
    nonceAfterPending(queue) === nextNonce &&
    !entries.some(awaitsReceipt)
  );
}

/** The time at which an entry that is still waiting for a missing earlier nonce is dropped. */
export function gapDeadline({ advancedAtMs }: Queue, { admittedAtMs }: Entry): number {
  return Math.max(admittedAtMs, advancedAtMs) + GAP_WAIT_MS;
}

/**
 * Finds the transaction that may be sent now. It need not wait for the receipts of earlier nonces if one node has
 * accepted all of them, because a node keeps its transactions in order. In that case the result names that `node`, and
 * the transaction is called a follower.
 */
export function nextInSeries(queue: Queue, nowMs: number): { entry: Entry; node?: string } | undefined {
  const { entries, nextNonce, maxFollowers = Infinity } = queue;
  const end = nonceAfterPending(queue);
  const entry = entries.find(({ nonce, submission }) => nonce >= nextNonce && nonce < end && !submission);
  if (!entry || (entry.retry?.atMs ?? 0) > nowMs) return undefined;
  if (entries.some((other) => other.nonce > entry.nonce && awaitsReceipt(other))) return undefined;
  if (entry.nonce === nextNonce) return { entry };

  const ahead = entries.filter(({ nonce }) => nonce >= nextNonce && nonce < entry.nonce);
  const previous = ahead.at(-1)?.submission;
  if (entry.retry || previous?.phase !== 'sent' || ahead.length > maxFollowers) return undefined;

  const {
    nodes: [node],
    leftTinybars = UNLIMITED_LEFT_TINYBARS,
  } = previous;
  const isOnlyOnNode = ({ submission }: Entry): boolean =>
    submission?.phase === 'sent' &&
    submission.operation === 'EthereumTransaction' &&
    submission.accepted &&
    !submission.overtaken &&
    submission.nodes.join() === node;
  const atRiskTinybars = ahead.slice(1).reduce((sum, { feeTinybars }) => sum + feeTinybars, entry.feeTinybars);
  const isAffordable = atRiskTinybars * 100n <= leftTinybars * FOLLOWERS_PERCENT;
  return isAffordable && ahead.every(isOnlyOnNode) ? { entry, node } : undefined;
}

/**
 * Lists what the replica that owns the queue should be doing now. The list follows from the queue alone, so a replica
 * that takes the queue over continues exactly where the previous owner stopped.
 */
export function nextActions(queue: Queue, nowMs: number): Action[] {
  const actions: Action[] = [];
  let polled = 0;
  for (const entry of allEntries(queue)) {
    const { submission } = entry;
    if (!submission) continue;
    if (isOutgoing(submission)) {
      actions.push({ type: submission.phase === 'awaiting budget' ? 'wait' : 'send', entry, submission });
    } else if (polled++ < MAX_POLLED) {
      actions.push(
        submission.phase === 'sent' ? { type: 'poll', entry, submission } : { type: 'verify', entry, submission },
      );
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
