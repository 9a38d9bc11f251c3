import { Repeater } from '../../scheduling/repeater.js';
import { UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { Pool } from '../pool/pool.js';
import type { LegacyQueues } from '../store/legacy-queues.js';

const HEARTBEAT_MS = 1000;

/**
 * Renews this replica's leases (its time-limited claims on senders' queues), and takes over the queues of replicas that
 * have stopped. Leases only divide the work. It is safe for two replicas to work on one queue, because queue updates
 * use compare-and-set and budget reservations are atomic.
 */
export class Leases {
  readonly #heartbeats: Repeater;
  #closing = false;

  constructor(private readonly parts: Pick<Runtime, 'logger'> & { pool: Pool; legacy?: LegacyQueues }) {
    this.#heartbeats = new Repeater(
      () => this.#heartbeat().then(() => HEARTBEAT_MS),
      (err) => {
        if (!(err instanceof UnavailableError)) parts.logger.error({ err }, "The pool's upkeep failed");
        return HEARTBEAT_MS / 2;
      },
    );
    this.#heartbeats.nudge();
  }

  /** Waits at most `graceMs` for this replica's queues to empty. */
  async drain(graceMs: number): Promise<void> {
    this.#closing = true;
    const untilMs = performance.now() + graceMs;
    while (this.#owned().length > 0 && performance.now() < untilMs) await sleep(10);
  }

  /** Hands the remaining queues to other replicas. If that is not possible, logs each transaction that will be lost. */
  async handOver({ shared }: { shared: boolean }): Promise<void> {
    const { pool, logger } = this.parts;
    this.#heartbeats.stop();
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

  async #heartbeat(): Promise<void> {
    const { pool, legacy, logger } = this.parts;
    const { epoch, orphans, hasLegacyQueues } = await pool.store.heartbeat(this.#owned());
    // A Redis failover can bring back transactions that have already finished. Update the queues that this replica
    // knows to be empty, which removes those transactions again.
    const rewritten = pool.copies.idleFromOtherEpochs(epoch).map((sender) => pool.update(sender, { type: 'tick' }));
    const taken = (this.#closing ? [] : orphans).map(async (sender) => {
      await pool.update(sender, { type: 'taken over' });
      logger.info({ transactions: pool.lastSeen(sender)?.entries.length }, "Took over a sender's queue");
    });
    await Promise.all([...rewritten, ...taken, hasLegacyQueues && !this.#closing && legacy?.takeOver(pool)]);
  }
}
