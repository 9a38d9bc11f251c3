import { feeBound } from '../../budget/fee-bounds.js';
import type { Operation } from '../../hedera/consensus.js';
import { expiryMsOf, type TransactionId } from '../../hedera/transaction-id.js';

/**
 * The relay stops sending a transaction id this long before it expires, because nodes refuse an id that has less than
 * 10 s to live.
 */
const LAST_SEND_BEFORE_EXPIRY_MS = 12_000;

/**
 * The fields of a submission (one attempt to send a transaction) that are chosen when it is prepared, and that stay the
 * same in every phase.
 */
export interface SubmissionTerms {
  transactionId: TransactionId;
  operation: Operation;
  /** For a step of a file upload: the range of characters of the call data's hex text that the step carries. */
  slice?: [number, number];
  maxFeeTinybars: bigint;
  /** The most that the payer will pay towards the transaction's gas. */
  allowanceTinybars: bigint;
  holdId: string;
  /** The amount of budget that must be reserved to send the transaction to one node. */
  holdTinybars: bigint;
  /** The part of `holdTinybars` that is reserved for the later steps of a file upload. */
  laterTinybars: bigint;
  /** True if the transaction is sent before the nonce ahead of it has a receipt. */
  follower: boolean;
  /** True if the maximum fee is above the fee schedule's, because a node has required more. */
  feeRaised: boolean;
}

/** What is known about a transaction id that has been handed to at least one node. */
interface Delivery {
  /** The nodes that accepted the id, or may have. Each of them can charge the payer a fee. */
  nodes: string[];
  /** When the id was last handed to a node. */
  sentAtMs: number;
  /** True once a node has accepted the transaction. False while it is uncertain whether any node has it. */
  accepted: boolean;
  /**
   * The smallest amount that any of the sender's budget limits had left after this transaction's cost was reserved. It
   * limits how many later nonces may be sent before this transaction has a receipt.
   */
  leftTinybars?: bigint;
  /** True if a later nonce got its receipt first, which suggests that the node has lost this transaction. */
  overtaken: boolean;
  /** True if the budget has no room for the fee of one more node, so a resend must go to one of `nodes`. */
  noFurtherNode: boolean;
}

/** The transaction id is stored. The next step is to reserve budget and, if that succeeds, to send to `node`. */
type Prepared = SubmissionTerms & { phase: 'prepared'; node: string; preparedAtMs: number };

/** The budget had no room. The transaction has certainly not been sent, so its sender can still replace it. */
type AwaitingBudget = SubmissionTerms & { phase: 'awaiting budget'; node: string; preparedAtMs: number };

/** The budget has been reserved, and the transaction is on its way to `node`. */
type Held = SubmissionTerms & { phase: 'held'; node: string; preparedAtMs: number };

/** At least one node may have the transaction. The next step is to poll for the receipt. */
export type Sent = SubmissionTerms & Delivery & { phase: 'sent' };

/** The transaction may have been lost, so the same id is being sent again, to `node`. */
type Resending = SubmissionTerms & Delivery & { phase: 'resending'; node: string };

/** The receipt has a `status` that does not say whether the nonce was used. The next step is to ask the mirror. */
export type Verifying = SubmissionTerms & Delivery & { phase: 'verifying'; status: string };

/** The phases in which the next step is to hand the transaction to `node`. */
export type Outgoing = Prepared | AwaitingBudget | Held | Resending;

/**
 * One attempt to carry a transaction to consensus, under one Hedera transaction id. The id is stored before budget is
 * reserved (held), and budget is reserved before any node gets the bytes.
 *
 *     prepared → (awaiting budget →) (held →) sent ⇄ resending
 *                                              └→ verifying
 */
export type Submission = Outgoing | Sent | Verifying;

export function isOutgoing(submission: Submission): submission is Outgoing {
  return submission.phase !== 'sent' && submission.phase !== 'verifying';
}

/** Whether any node may have the transaction id already. */
export function isDelivered(submission: Submission): submission is Sent | Resending | Verifying {
  return submission.phase === 'sent' || submission.phase === 'resending' || submission.phase === 'verifying';
}

/** Whether the submission's id has enough time left for a node to accept it. */
export function isSendable({ transactionId }: Submission, nowMs: number): boolean {
  return nowMs < expiryMsOf(transactionId) - LAST_SEND_BEFORE_EXPIRY_MS;
}

function termsOf(submission: SubmissionTerms): SubmissionTerms {
  return {
    transactionId: submission.transactionId,
    operation: submission.operation,
    slice: submission.slice,
    maxFeeTinybars: submission.maxFeeTinybars,
    allowanceTinybars: submission.allowanceTinybars,
    holdId: submission.holdId,
    holdTinybars: submission.holdTinybars,
    laterTinybars: submission.laterTinybars,
    follower: submission.follower,
    feeRaised: submission.feeRaised,
  };
}

/** The nodes that may have the transaction id, including the node that the id is on its way to. */
export function nodesOf(submission: Submission): string[] {
  const nodes = isDelivered(submission) ? submission.nodes : [];
  return isOutgoing(submission) && !nodes.includes(submission.node) ? [...nodes, submission.node] : nodes;
}

/** Moves a submission to the `sent` phase, with `nodes` as the nodes that may have the id. */
export function asSent(submission: Submission, nodes = nodesOf(submission)): Sent {
  const terms = termsOf(submission);
  if (!isDelivered(submission)) {
    const sentAtMs = submission.preparedAtMs;
    return { phase: 'sent', ...terms, nodes, sentAtMs, accepted: false, overtaken: false, noFurtherNode: false };
  }
  const { sentAtMs, accepted, leftTinybars, overtaken, noFurtherNode } = submission;
  return { phase: 'sent', ...terms, nodes, sentAtMs, accepted, leftTinybars, overtaken, noFurtherNode };
}

/**
 * The amount of budget to reserve for this send attempt. If the transaction is sent to several nodes, each extra node
 * can charge one more fee.
 */
export function holdOf(submission: Submission): bigint {
  return submission.holdTinybars + BigInt(nodesOf(submission).length - 1) * feeBound(submission.maxFeeTinybars);
}
