import { setTimeout as sleep } from 'node:timers/promises';
import { RemoteUnavailable } from '../../remote-state/mirror-reader.js';

const PAUSE_MS = 500;
/** Two minutes is the usual time for which a Hedera transaction is valid. */
const GIVE_UP_AFTER_MS = 120_000;

/**
 * Runs a fork's transactions whose senders have already been told that they were accepted. Such a sender cannot be
 * given an error, so if the remote mirror fails, the transaction waits for the mirror to recover. Later transactions
 * wait behind it, because they may depend on it.
 */
export class RemoteRetries {
  #queue: Promise<unknown> = Promise.resolve();
  #isStopped = false;

  run<T>(attempt: () => Promise<T>): Promise<T> {
    const giveUpAtMs = performance.now() + GIVE_UP_AFTER_MS;
    const done = this.#queue.then(async () => {
      for (let count = 0; ; count++) {
        try {
          return await attempt();
        } catch (error) {
          if (!(error instanceof RemoteUnavailable) || this.#isStopped || performance.now() > giveUpAtMs) throw error;
          if (count === 0) process.emitWarning(`A transaction is waiting, because ${error.message}`);
          await sleep(PAUSE_MS);
        }
      }
    });
    this.#queue = done.catch(() => undefined);
    return done;
  }

  /** Stops retrying, so that a transaction fails as soon as the remote mirror does. */
  stop(): void {
    this.#isStopped = true;
  }
}
