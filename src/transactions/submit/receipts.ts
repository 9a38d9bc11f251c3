import type { Consensus } from '../../hedera/consensus.js';
import type { MirrorView } from '../../hedera/progress/mirror-view.js';
import type { MirrorWatcher } from '../../hedera/progress/mirror-watcher.js';
import { expiryMsOf, payerOf } from '../../hedera/transaction-id.js';
import { unlessUnavailable } from '../../rpc/errors.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Event } from '../pool/events.js';
import type { Entry } from '../pool/queue.js';
import { isSendable, type Sent } from '../pool/submission.js';
import { DeliveryTracker } from './delivery-tracker.js';
import { FirstPoll } from './first-poll.js';

interface Parts {
  consensus: Consensus;
  watcher: MirrorWatcher;
  hasKeyFor(payer: string, hash: string): boolean;
  clock: Clock;
}

const MAX_NODES = 3;
/**
 * The minimum wait before resending a transaction that a node has accepted. A resend costs an extra fee if the original
 * does reach consensus.
 */
const MIN_RESEND_AGE_MS = 4000;
/**
 * If a sent transaction has no receipt after this long, the relay also looks for it on the mirror. `pending` applies
 * while a node reports the transaction as pending, and `unknown` applies otherwise.
 */
const ASK_MIRROR_AFTER_MS = { unknown: 3000, pending: 6000 };
/** The pause between two polls grows with the transaction's age. It is longer once the receipt is clearly late. */
const POLL_MS = { shortest: 20, longest: 250, late: 1000 };

/**
 * Polls for the receipt of a transaction that has been sent, and resends the transaction if it seems to be lost. The
 * relay makes a new id only after the mirror has proved that the old id expired. Otherwise both ids could be charged.
 */
export class Receipts {
  readonly #firstPoll = new FirstPoll();
  readonly #deliveries: DeliveryTracker;

  constructor(private readonly parts: Parts) {
    this.#deliveries = new DeliveryTracker(parts.consensus, parts.clock);
  }

  /**
   * Polls once for the receipt. Returns an event for the sender's queue (receipt found, resend needed, or id expired).
   * If there is no news, pauses and returns undefined.
   */
  async poll({ hash }: Entry, submission: Sent): Promise<Event | undefined> {
    const { consensus, watcher, clock } = this.parts;
    const { transactionId: id, nodes, accepted, sentAtMs } = submission;
    const delayMs = this.#firstPoll.delayMs(submission, clock.now());
    if (delayMs > 0) await sleep(delayMs);
    const askedAtMs = clock.now();
    // After consensus every node has the receipt, but until then only a node that accepted the id knows about it.
    const node = nodes.findLast((each) => consensus.healthy(each)) ?? consensus.pickNode([]);
    const receipt = await consensus.receipt(id, node);
    if (receipt === 'pending') this.#firstPoll.pending(submission, askedAtMs);
    else if (receipt) {
      this.#firstPoll.decided(submission);
      this.#deliveries.delivered(submission);
      return { type: 'receipt', id, receipt };
    }

    const ageMs = clock.now() - sentAtMs;
    const isOvertaken = accepted && ageMs >= MIN_RESEND_AGE_MS && this.#deliveries.isOvertaken(submission);
    if (isOvertaken) this.#deliveries.lost(submission);
    const mayBeLost = accepted
      ? ageMs >= MIN_RESEND_AGE_MS && (!receipt || submission.overtaken || isOvertaken)
      : !receipt;
    if (mayBeLost && isSendable(submission, clock.now()) && this.parts.hasKeyFor(payerOf(id), hash)) {
      if (!accepted) await sleep(100);
      return { type: 'resent', id, node: this.#nextNode(submission) };
    }

    const isLate = clock.now() > expiryMsOf(id) || ageMs >= ASK_MIRROR_AFTER_MS[receipt ? 'pending' : 'unknown'];
    const event = isLate
      ? await watcher.ask(`receipt ${id}`, (view) => this.#findOnMirror(view, submission)).catch(unlessUnavailable)
      : undefined;
    if (!event) await sleep(isLate ? POLL_MS.late : Math.min(Math.max(ageMs / 2, POLL_MS.shortest), POLL_MS.longest));
    return event;
  }

  /**
   * Picks the node for a resend. Resending to an earlier node costs nothing, while each new node can charge another
   * fee.
   */
  #nextNode({ nodes, accepted, noFurtherNode }: Sent): string {
    const { consensus } = this.parts;
    const last = nodes.at(-1) ?? '';
    const staysWithNodes = noFurtherNode || nodes.length >= MAX_NODES || (!accepted && consensus.healthy(last));
    return staysWithNodes ? (nodes.find((node) => consensus.healthy(node)) ?? last) : consensus.pickNode(nodes);
  }

  async #findOnMirror(view: MirrorView, submission: Sent): Promise<Event | undefined> {
    const { transactionId: id } = submission;
    if (view.newestTransaction) this.#deliveries.listed(view.newestTransaction);
    const entry = await view.findEntry(id);
    if (entry) return { type: 'receipt', id, receipt: { status: entry.result, fileId: entry.entity_id ?? undefined } };
    if (view.completeToMs < expiryMsOf(id)) return undefined;
    if (submission.accepted) this.#deliveries.lost(submission);
    return { type: 'expired', id };
  }
}
