import { Repeater } from '../../budget/repeater.js';
import { UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { sleep } from '../../rpc/sleep.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { Pool } from '../pool/pool.js';
import type { LegacyQueues } from '../store/legacy-queues.js';

const HEARTBEAT_MS = 1000;

/**
 * Keeps this replica's leases on its queues, and takes over those that others have left. A lease only decides who
 * works on a queue: the queue's compare-and-set and the ledger keep two workers safe.
 */
export class Leases {
  readonly #beats: Repeater;
  #closing = false;

  constructor(private readonly parts: Pick<Runtime, 'logger'> & { pool: Pool; legacy?: LegacyQueues }) {
    this.#beats = new Repeater(
      () => this.#beat().then(() => HEARTBEAT_MS),
      (err) => {
        if (!(err instanceof UnavailableError)) parts.logger.error({ err }, "The pool's upkeep failed");
        return HEARTBEAT_MS / 2;
      },
    );
    this.#beats.nudge();
  }

  /** Waits at most `graceMs` for this replica's queues to empty. */
  async drain(graceMs: number): Promise<void> {
    this.#closing = true;
    const untilMs = performance.now() + graceMs;
    while (this.#owned().length > 0 && performance.now() < untilMs) await sleep(10);
  }

  /** Leaves what remains to other replicas. What none of them can take is logged. */
  async handOver({ shared }: { shared: boolean }): Promise<void> {
    const { pool, logger } = this.parts;
    this.#beats.stop();
    const senders = this.#owned();
    if (senders.length === 0) return;
    const handed = shared && (await pool.store.handOver(senders).then(() => true, unlessUnavailable));
    if (handed) {
      logger.info({ senders: senders.length }, 'Left queued transactions to the other replicas');
      return;
    }
    for (const sender of senders) {
      for (const { hash, nonce, submission } of pool.lastSeen(sender)?.entries ?? [])
        logger.warn({ hash, sender, nonce, submitted: !!submission }, 'Stopping before a transaction has run');
    }
  }

  #owned(): string[] {
    const { copies, replicaId } = this.parts.pool;
    return copies.active().flatMap(([sender, { owner }]) => (owner === replicaId ? sender : []));
  }

  async #beat(): Promise<void> {
    const { pool, legacy, logger } = this.parts;
    const { epoch, orphans } = await pool.store.heartbeat(this.#owned());
    // The worker reads the queues that have work. These have none, but a store that lost writes may think so.
    const unwritten = pool.copies.idleOutside(epoch).map((sender) => pool.update(sender, { type: 'tick' }));
    const taken = (this.#closing ? [] : orphans).map(async (sender) => {
      await pool.update(sender, { type: 'taken over' });
      logger.info({ transactions: pool.lastSeen(sender)?.entries.length }, "Took over a sender's queue");
    });
    await Promise.all([...unwritten, ...taken, !this.#closing && legacy?.takeOver(pool)]);
  }
}
