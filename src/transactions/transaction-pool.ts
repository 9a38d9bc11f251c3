import { randomUUID } from 'node:crypto';
import { unlessUnavailable } from '../rpc/errors.js';
import { waitAtMost } from '../rpc/with-deadline.js';
import type { Ending } from './ending.js';
import { insert, refusalOf, type MirroredAccount } from './queue-rules.js';
import type { Entry } from './queue.js';
import { SenderWorker, type WorkerParts } from './sender-worker.js';
import type { SignedTransaction } from './signed-transaction.js';

const HEARTBEAT_MS = 1000;
/** Well inside a hold's lease. */
const UPKEEP_MS = 5000;
const ENDING_POLL_MS = 100;

/** Runs a worker for each sender whose queue this replica drives, and takes over those that others have left. */
export class TransactionPool {
  readonly #workers = new Map<string, { worker: SenderWorker; done: Promise<void>; upkeepAtMs: number }>();
  readonly #heartbeat: NodeJS.Timeout;
  #beating = false;
  #closing = false;

  constructor(private readonly parts: WorkerParts) {
    this.#heartbeat = setInterval(() => void this.#beat(), HEARTBEAT_MS);
  }

  /** False if the same transaction is there already, under another hold. Throws the refusal if the queue has one. */
  async admit(entry: Entry, transaction: SignedTransaction, account: MirroredAccount): Promise<boolean> {
    const { queues, clock } = this.parts;
    const { sender, hash, raw } = transaction;
    const driver = randomUUID();
    const queue = await queues.update(sender, (current) => {
      if (current.entries.some((other) => other.hash === hash)) return undefined;
      const refusal = refusalOf(current, entry, account, clock.now());
      if (refusal) throw refusal;
      current.driver ??= driver;
      return { ended: insert(current, entry, account, clock.now()), admitted: { hash, raw } };
    });
    if (queue.driver === driver) this.#start({ sender, driver }, transaction);
    else this.#workers.get(sender)?.worker.pacer.wake();
    return queue.entries.some(({ holdId }) => holdId === entry.holdId);
  }

  /** How the transaction ends, on whichever replica, or undefined if it has not by `untilMs`. */
  async ending({ hash, sender }: SignedTransaction, untilMs: number): Promise<Ending | undefined> {
    const { queues, clock } = this.parts;
    let heard: Ending | undefined;
    let wake = (): void => undefined;
    const listen = (ending: Ending): void => {
      heard = ending;
      wake();
    };
    queues.endings.on(hash, listen);
    try {
      for (let round = 1; heard === undefined && clock.now() < untilMs; round++) {
        await new Promise<void>((resolve) => {
          const timer = setTimeout(resolve, Math.min(ENDING_POLL_MS, untilMs - clock.now()));
          wake = () => {
            clearTimeout(timer);
            resolve();
          };
        });
        // A worker of ours says so itself, unless it has been replaced without knowing.
        if (this.#workers.has(sender) && round % 20 !== 0) continue;
        heard ??= (await this.#storedEnding(hash)) ?? heard;
      }
      return heard ?? (await this.#storedEnding(hash));
    } finally {
      queues.endings.off(hash, listen);
    }
  }

  /** Works on for at most `graceMs`, then leaves what remains to other replicas. */
  async close(graceMs: number): Promise<void> {
    this.#closing = true;
    await waitAtMost(Promise.all([...this.#workers.values()].map(({ done }) => done)), graceMs);
    clearInterval(this.#heartbeat);

    const senders = [...this.#workers.keys()];
    if (senders.length === 0) return;
    this.parts.logger.warn({ senders: senders.length }, 'Stopping with transactions still queued');
    for (const { worker } of this.#workers.values()) worker.pacer.stop();
    await this.parts.queues.store.handOver(senders).catch(unlessUnavailable);
  }

  async #storedEnding(hash: string): Promise<Ending | undefined> {
    const record = await this.parts.queues.record(hash).catch(unlessUnavailable);
    if (record?.state === 'executed') this.parts.onExecuted();
    if (record?.state === 'failed') return record.failure;
    return record?.state === 'executed' ? 'executed' : undefined;
  }

  #start(held: { sender: string; driver: string }, first?: SignedTransaction): void {
    const worker = new SenderWorker(held, this.parts);
    const done = worker.run(first).then(() => {
      if (this.#workers.get(held.sender)?.worker === worker) this.#workers.delete(held.sender);
    });
    // The holds of a queue that is taken over have not been renewed for a while.
    this.#workers.set(held.sender, { worker, done, upkeepAtMs: first ? this.parts.clock.now() + UPKEEP_MS : 0 });
  }

  async #beat(): Promise<void> {
    if (this.#beating) return;
    this.#beating = true;
    const { queues, clock, logger } = this.parts;
    const report = (error: unknown): void => logger.error({ err: error }, "The pool's upkeep failed");
    const orphans = await queues.store
      .heartbeat([...this.#workers.keys()])
      .catch(unlessUnavailable)
      .catch(report);
    this.#beating = false;

    for (const sender of this.#closing ? [] : (orphans ?? []))
      this.#takeOver(sender).catch(unlessUnavailable).catch(report);
    for (const running of this.#workers.values()) {
      if (running.upkeepAtMs > clock.now()) continue;
      running.upkeepAtMs = clock.now() + UPKEEP_MS;
      running.worker.upkeep().catch(report);
    }
  }

  async #takeOver(sender: string): Promise<void> {
    const driver = randomUUID();
    const queue = await this.parts.queues.update(sender, (current) => void (current.driver = driver));
    if (queue.driver !== driver || this.#closing) return;
    this.parts.logger.info({ transactions: queue.entries.length }, "Took over a sender's queue");
    this.#start({ sender, driver });
  }
}
