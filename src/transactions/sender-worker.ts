import { unlessUnavailable, UnavailableError } from '../rpc/errors.js';
import { HeldQueue } from './held-queue.js';
import { Pacer, Stopped } from './pacer.js';
import { dropStale, learnNonce } from './queue-rules.js';
import type { SignedTransaction } from './signed-transaction.js';
import { Submitter, type SubmitterParts } from './submitter.js';

/** The missing nonce may come to another replica, which cannot wake this one. */
const GAP_POLL_MS = 100;
const GAP_MIRROR_POLL_MS = 500;
const RETRY_MS = 500;

export type WorkerParts = Omit<SubmitterParts, 'pacer'>;

/** Submits one sender's transactions, one at a time and in nonce order, until its queue is empty or another's. */
export class SenderWorker {
  readonly pacer = new Pacer();
  readonly #queue: HeldQueue;
  readonly #submitter: Submitter;
  #mirrorAskedAtMs: number;
  #mirrorNonce = 0;

  constructor(
    { sender, driver }: { sender: string; driver: string },
    private readonly parts: WorkerParts,
  ) {
    this.#queue = new HeldQueue(sender, driver, { queues: parts.queues, pacer: this.pacer });
    this.#submitter = new Submitter(this.#queue, { ...parts, pacer: this.pacer });
    this.#mirrorAskedAtMs = parts.clock.now();
  }

  /** Never rejects. */
  async run(first?: SignedTransaction): Promise<void> {
    try {
      while (await this.#turn(first).catch((error: unknown) => this.#recover(error)));
    } catch {
      await this.#queue.failLostEntries().catch(() => undefined);
    }
  }

  /** Keeps the holds of waiting entries alive, and their wait bounded, also while one is long on its way. */
  async upkeep(): Promise<void> {
    try {
      const { entries } = await this.#queue.tryChange((queue) => ({ ended: dropStale(queue, this.parts.clock.now()) }));
      await Promise.all(entries.map(({ holdId }) => this.parts.spending.renew(holdId)));
    } catch (error) {
      // A worker that has lost its queue finds that out by itself, once it knows what became of its transaction.
      if (!(error instanceof Stopped)) unlessUnavailable(error);
    }
  }

  /** False when nothing is left. */
  async #turn(first?: SignedTransaction): Promise<boolean> {
    this.pacer.check();
    const { clock } = this.parts;
    const { entries, nextNonce } = await this.#queue.change((queue) => {
      learnNonce(queue, this.#mirrorNonce, clock.now());
      return { ended: dropStale(queue, clock.now()) };
    });
    const entry = entries.find(({ started }) => started) ?? entries[0];
    if (!entry) return false;

    if (entry.started || entry.nonce === nextNonce) {
      await this.#submitter.submit(entry, first);
      return this.#queue.entries.length > 0;
    }
    this.#watchMirror();
    await this.pacer.pause(GAP_POLL_MS, { untilNews: true });
    return true;
  }

  /** The missing nonce may have gone through another relay. A slow mirror must not hold up the queue meanwhile. */
  #watchMirror(): void {
    const { clock, mirror } = this.parts;
    if (clock.now() - this.#mirrorAskedAtMs < GAP_MIRROR_POLL_MS) return;
    this.#mirrorAskedAtMs = Infinity;
    void mirror
      .account(this.#queue.sender)
      .catch(() => null)
      .then((account) => {
        this.#mirrorNonce = Number(account?.ethereum_nonce ?? 0);
        this.#mirrorAskedAtMs = clock.now();
      });
  }

  async #recover(error: unknown): Promise<true> {
    if (error instanceof Stopped) throw error;
    if (!(error instanceof UnavailableError)) this.parts.logger.error({ err: error }, "A sender's queue failed");
    await this.pacer.pause(RETRY_MS);
    return true;
  }
}
