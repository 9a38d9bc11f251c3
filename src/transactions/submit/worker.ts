import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { UnavailableError } from '../../rpc/errors.js';
import { sleep } from '../../rpc/sleep.js';
import type { Effects, Event } from '../pool/events.js';
import { isStalled, nextActions, type Action } from '../pool/next-actions.js';
import { allEntries, type Queue } from '../pool/queue.js';
import { Receipts } from './receipts.js';
import { Submitter, type Report, type SubmitterParts } from './submitter.js';

export interface WorkerParts extends SubmitterParts {
  mirror: MirrorNodeClient;
  /** Consensus has run a transaction. */
  onExecuted(): void;
}

const RETRY_MS = 200;
/** How soon a queue is read again, since other replicas change it without a word: while someone waits, and otherwise. */
const TICK_MS = { awaited: 100, usual: 500 };

function keyOf(sender: string, action: Action): string {
  if (action.type === 'watch gap') return sender;
  const { submission, upload, hash } = action.entry;
  const deleted = action.type === 'prepare' && action.deletes ? upload?.fileId : undefined;
  return `${action.type} ${submission?.transactionId ?? deleted ?? hash}`;
}

/** Does what the queues that this replica owns call for, and tells them what came of it. It decides nothing. */
export class Worker {
  readonly submitter: Submitter;
  readonly #receipts: Receipts;
  readonly #running = new Set<string>();
  readonly #ticks = new Map<string, { timer: NodeJS.Timeout; atMs: number }>();
  #stopped = false;

  constructor(private readonly parts: WorkerParts) {
    this.submitter = new Submitter(parts);
    this.#receipts = new Receipts({ ...parts, hasKeyFor: (...about) => this.submitter.hasKeyFor(...about) });
    parts.pool.events.on('change', (sender, effects) => {
      this.#carryOut(effects);
      this.#work(sender);
    });
  }

  /** Tries until the store has the event. Gives whether that ended a transaction. */
  async report(sender: string, event: Event): Promise<boolean> {
    while (!this.#stopped) {
      const effects = await this.parts.pool.update(sender, event).catch((error: unknown) => this.#failed(error));
      if (effects) return effects.ended.length > 0;
    }
    return false;
  }

  stop(): void {
    this.#stopped = true;
    for (const { timer } of this.#ticks.values()) clearTimeout(timer);
  }

  #carryOut({ ended, released, abandonedFiles }: Effects): void {
    const { spending, logger } = this.parts;
    for (const { holdId, transactionId } of released) void spending.release(holdId, transactionId);
    for (const fileId of abandonedFiles)
      logger.warn({ fileId }, 'A call data file was not deleted, and stays until it expires');
    for (const { entry, outcome } of ended) {
      if (outcome === 'executed') this.parts.onExecuted();
      else logger.debug({ hash: entry.hash, reason: outcome.message }, 'A transaction was dropped');
    }
  }

  #work(sender: string): void {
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
        .catch((error: unknown) => this.#failed(error))
        .then(() => this.#running.delete(key) && this.#work(sender));
    }
  }

  async #run(sender: string, action: Action): Promise<unknown> {
    const { pool, consensus, spending } = this.parts;
    const report: Report = (event) => this.report(sender, event);
    if (action.type === 'prepare') return this.submitter.prepare(sender, action, report);
    if (action.type === 'watch gap') return report(await this.#receipts.watchGap(sender, action.deadlineMs));
    // The bytes are shown until the mirror has them, also after a takeover.
    await Promise.all([pool.pending(sender, action.entry.hash).catch(() => undefined), consensus.connect()]);

    let news: Event | undefined;
    if (action.type === 'look up') news = await this.#receipts.lookUp(sender, action.entry);
    else if (action.type === 'reconcile')
      news = await this.#receipts.reconcile(sender, action.entry, action.submission);
    else if (action.type === 'poll') news = await this.#receipts.poll(action.entry, action.submission);
    else return this.submitter[action.type]({ sender, ...action }, report);
    if (news?.type === 'receipt') spending.settleSoon();
    return news && report(news);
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
      await this.parts.pool.update(sender, { type: 'tick' }).catch((error: unknown) => this.#failed(error));
      if (this.#ticks.get(sender)?.timer === timer) this.#ticks.delete(sender);
      this.#work(sender);
    };
    const timer = setTimeout(() => void tick(), atMs - nowMs);
    this.#ticks.set(sender, { timer, atMs });
  }

  #cancelTick(sender: string): void {
    clearTimeout(this.#ticks.get(sender)?.timer);
    this.#ticks.delete(sender);
  }

  /** The mirror, the nodes and Redis report their own failures. */
  async #failed(err: unknown): Promise<undefined> {
    const expected = err instanceof UnavailableError || this.#stopped;
    if (!expected) this.parts.logger.error({ err }, "A sender's queue failed");
    await sleep(expected ? RETRY_MS : 5 * RETRY_MS);
    return undefined;
  }
}
