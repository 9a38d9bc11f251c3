import type { MirrorWatcher } from '../../hedera/progress/mirror-watcher.js';
import { expiryMsOf } from '../../hedera/transaction-id.js';
import { UnavailableError } from '../../rpc/errors.js';
import { outsideCall } from '../../scheduling/call-scope.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Effects, Event } from '../pool/events.js';
import { isStalled, nextActions, type Action } from '../pool/next-actions.js';
import { MAX_AGE_MS } from '../pool/outcomes.js';
import { allEntries, type Queue } from '../pool/queue.js';
import { actionFor } from '../pool/statuses.js';
import { MirrorChecks } from './mirror-checks.js';
import { Receipts } from './receipts.js';
import { Submitter, type Report, type SubmitterParts } from './submitter.js';

export interface WorkerParts extends SubmitterParts {
  watcher: MirrorWatcher;
  /** Called when a transaction has run, so that cached answers about the latest block can be discarded. */
  onExecuted(): void;
}

const RETRY_MS = 200;
/**
 * How often a queue is reloaded. Other replicas change queues without notice, so the worker polls: quickly while a
 * caller is waiting for an outcome or the queue is waiting for a missing nonce, and slowly otherwise.
 */
const TICK_MS = { awaited: 100, usual: 500 };
/**
 * The relay waits for an outcome until at least this long after the transaction id has expired, even beyond
 * `MAX_AGE_MS`.
 */
const OUTCOME_GRACE_MS = 60_000;

/** Identifies an action, so that the same action never runs twice at once. */
function keyOf(sender: string, action: Action): string {
  if (action.type === 'watch gap') return sender;
  const { submission, upload, hash } = action.entry;
  const deleted = action.type === 'prepare' && action.deletes ? upload?.fileId : undefined;
  return `${action.type} ${submission?.transactionId ?? deleted ?? hash}`;
}

/**
 * Runs the actions of the queues that this replica owns, and reports each result to its queue as an event. The state
 * machine makes all decisions, and the worker does all I/O.
 */
export class Worker {
  readonly #submitter: Submitter;
  readonly #receipts: Receipts;
  readonly #mirrorChecks: MirrorChecks;
  readonly #running = new Set<string>();
  readonly #ticks = new Map<string, { timer: NodeJS.Timeout; atMs: number }>();
  #stopped = false;

  constructor(private readonly parts: WorkerParts) {
    this.#submitter = new Submitter(parts);
    this.#receipts = new Receipts({ ...parts, hasKeyFor: (payer, hash) => this.#submitter.hasKeyFor(payer, hash) });
    this.#mirrorChecks = new MirrorChecks(parts);
    parts.pool.events.on('change', (sender, effects) => {
      // A change often comes from a user's call. The work that follows is the relay's own, and outlives that call.
      outsideCall(() => {
        this.#applyEffects(effects);
        this.#startActions(sender);
      });
    });
  }

  stop(): void {
    this.#stopped = true;
    for (const { timer } of this.#ticks.values()) clearTimeout(timer);
  }

  /**
   * Applies an event to the sender's queue, retrying until the update is saved. Resolves to true if a transaction left
   * the pool as a result.
   */
  async #report(sender: string, event: Event): Promise<boolean> {
    while (!this.#stopped) {
      const effects = await this.parts.pool.update(sender, event).catch((error: unknown) => this.#pauseAfter(error));
      if (effects) return effects.ended.length > 0;
    }
    return false;
  }

  #applyEffects({ ended, released, abandonedFiles }: Effects): void {
    const { spending, logger } = this.parts;
    for (const { holdId, transactionId } of released) void spending.release(holdId, transactionId);
    for (const fileId of abandonedFiles)
      logger.warn({ fileId }, 'A call data file was not deleted, and stays until it expires');
    for (const { entry, outcome } of ended) {
      if (outcome === 'executed') this.parts.onExecuted();
      else logger.debug({ hash: entry.hash, reason: outcome.message }, 'A transaction was dropped');
    }
  }

  #startActions(sender: string): void {
    const { pool, clock } = this.parts;
    const queue = pool.lastSeen(sender);
    if (this.#stopped || !queue || allEntries(queue).length === 0) {
      this.#cancelTick(sender);
      return;
    }
    const owned = queue.owner === pool.replicaId;
    this.#scheduleTick(sender, queue, owned);
    for (const action of owned ? nextActions(queue, clock.now()) : []) {
      const key = keyOf(sender, action);
      if (this.#running.has(key)) continue;
      this.#running.add(key);
      void this.#run(sender, action)
        .catch((error: unknown) => this.#pauseAfter(error))
        .then(() => this.#running.delete(key) && this.#startActions(sender));
    }
  }

  async #run(sender: string, action: Action): Promise<unknown> {
    const { pool, consensus } = this.parts;
    const report: Report = (event) => this.#report(sender, event);
    if (action.type === 'prepare') return this.#submitter.prepare(sender, action, report);
    if (action.type === 'watch gap') {
      const event = await this.#mirrorChecks.watchGap(sender, action.deadlineMs);
      return event && report(event);
    }

    // Cache the signed bytes, which this replica lacks if another replica accepted the transaction. They are needed to
    // serve `eth_getTransactionByHash` until the mirror has the transaction.
    await Promise.all([pool.pending(sender, action.entry.hash).catch(() => undefined), consensus.connect()]);
    if (action.type === 'wait') return this.#submitter.wait({ sender, ...action }, report);
    if (action.type === 'send') return this.#submitter.send({ sender, ...action }, report);
    const event =
      action.type === 'look up'
        ? await this.#mirrorChecks.lookUp(sender, action.entry)
        : await this.#findOutcome(sender, action);
    return event && report(event);
  }

  /** Asks once for the outcome of a transaction that has been sent, and gives up when its time in the pool is over. */
  async #findOutcome(sender: string, action: Extract<Action, { type: 'poll' | 'verify' }>): Promise<Event | undefined> {
    const { spending, watcher, clock } = this.parts;
    const { entry, submission } = action;
    const { holdId, transactionId: id } = submission;
    const event =
      action.type === 'poll'
        ? await this.#receipts.poll(entry, action.submission)
        : await this.#mirrorChecks.verify(sender, entry, action.submission);
    if (event?.type === 'receipt') {
      spending.noteReceipt(holdId, id);
      if (actionFor('receipt', event.receipt.status) !== 'executed') watcher.expectNewData();
    }
    const deadlineMs = Math.max(entry.admittedAtMs + MAX_AGE_MS, expiryMsOf(id) + OUTCOME_GRACE_MS);
    return event ?? (clock.now() >= deadlineMs ? { type: 'timed out', id } : undefined);
  }

  #scheduleTick(sender: string, queue: Queue, owned: boolean): void {
    const nowMs = this.parts.clock.now();
    const awaited = owned
      ? isStalled(queue)
      : queue.entries.some((entry) => entry.answerAtMs > nowMs || entry.awaitsHold);
    const retries = allEntries(queue).flatMap(({ retry }) => (retry && retry.atMs > nowMs ? retry.atMs : []));
    const atMs = Math.min(nowMs + (awaited ? TICK_MS.awaited : TICK_MS.usual), ...retries);
    if ((this.#ticks.get(sender)?.atMs ?? Infinity) <= atMs) return;

    this.#cancelTick(sender);
    const tick = async (): Promise<void> => {
      await this.parts.pool.update(sender, { type: 'tick' }).catch((error: unknown) => this.#pauseAfter(error));
      if (this.#ticks.get(sender)?.timer === timer) this.#ticks.delete(sender);
      this.#startActions(sender);
    };
    const timer = setTimeout(() => void tick(), atMs - nowMs);
    this.#ticks.set(sender, { timer, atMs });
  }

  #cancelTick(sender: string): void {
    clearTimeout(this.#ticks.get(sender)?.timer);
    this.#ticks.delete(sender);
  }

  /** Pauses before a failed step is retried. Outages are not logged here, because each client logs its own. */
  async #pauseAfter(err: unknown): Promise<undefined> {
    const expected = err instanceof UnavailableError || this.#stopped;
    if (!expected) this.parts.logger.error({ err }, "A sender's queue failed");
    await sleep(expected ? RETRY_MS : 5 * RETRY_MS);
    return undefined;
  }
}
