import { unlessUnavailable } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Effects } from './events.js';
import type { Outcome } from './failure.js';
import type { Pool } from './pool.js';

const POLL_MS = 100;
/**
 * How long a caller waits for its transaction's budget to be reserved while Redis is unavailable, before it gets the
 * outage as an error.
 */
const OUTAGE_WAIT_MS = 8000;

/**
 * Waits until a transaction has executed or been dropped, on any replica. Returns undefined if neither has happened by
 * `answerAtMs`. If the transaction is first in its queue, the wait also lasts until its cost has been reserved in the
 * budget, so that the caller gets an error if the budget refuses.
 */
export async function awaitOutcome(
  { hash, sender }: { hash: string; sender: string },
  answerAtMs: number,
  { pool, clock }: { pool: Pool; clock: Clock },
): Promise<Outcome | undefined> {
  let outcome: Outcome | undefined;
  let hasReloaded = false;
  let wake = (): void => undefined;
  const onChange = (_: string, { ended }: Effects): void => {
    outcome ??= ended.find(({ entry }) => entry.hash === hash)?.outcome;
    const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
    if (!entry || (!entry.awaitsHold && clock.now() >= answerAtMs)) wake();
  };
  const readRecord = (): ReturnType<Pool['record']> =>
    clock.now() < answerAtMs ? pool.record(hash).catch(unlessUnavailable) : pool.record(hash);
  pool.events.on(sender, onChange);
  try {
    while (outcome === undefined) {
      const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
      // If the transaction is no longer queued, another replica may have finished it. Look up its outcome by hash.
      const record = entry ? undefined : await readRecord();
      if (record && record.state !== 'pending') return record.state === 'failed' ? record.failure : 'executed';
      if (entry?.awaitsHold && pool.outage && clock.now() > entry.admittedAtMs + OUTAGE_WAIT_MS) throw pool.outage;
      const leftMs = entry?.awaitsHold ? POLL_MS : answerAtMs - clock.now();
      if (leftMs <= 0) {
        if (hasReloaded || !entry || entry.answerAtMs <= entry.admittedAtMs) break;
        // While a caller waits, any replica may drop the transaction and count on the caller getting the error. If this
        // process has stalled, its copy of the queue can lack such a drop, so reload the queue before giving the hash.
        await pool.update(sender, { type: 'tick' });
        hasReloaded = true;
        continue;
      }
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, Math.min(POLL_MS, leftMs));
        wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
    return outcome;
  } finally {
    pool.events.off(sender, onChange);
  }
}
