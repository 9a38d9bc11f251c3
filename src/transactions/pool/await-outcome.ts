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
 * Waits for a transaction in the pool to end, on any replica. Returns undefined if it has not ended by `answerAtMs`. A
 * transaction that is first in its queue is awaited at least until budget has been reserved for it, so that the caller
 * sees a refusal by the budget as an error.
 */
export async function awaitOutcome(
  { hash, sender }: { hash: string; sender: string },
  answerAtMs: number,
  { pool, clock }: { pool: Pool; clock: Clock },
): Promise<Outcome | undefined> {
  let outcome: Outcome | undefined;
  let wake = (): void => undefined;
  const onChange = (_: string, { ended }: Effects): void => {
    outcome ??= ended.find(({ entry }) => entry.hash === hash)?.outcome;
    const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
    if (!entry || (!entry.awaitsHold && clock.now() >= answerAtMs)) wake();
  };
  pool.events.on(sender, onChange);
  try {
    while (outcome === undefined) {
      const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
      // If the transaction has left the queue through another replica, read its outcome from the record that is stored
      // under its hash.
      const record = entry ? undefined : await pool.record(hash).catch(unlessUnavailable);
      if (record && record.state !== 'pending') return record.state === 'failed' ? record.failure : 'executed';
      if (entry?.awaitsHold && pool.outage && clock.now() > entry.admittedAtMs + OUTAGE_WAIT_MS) throw pool.outage;
      const leftMs = entry?.awaitsHold ? POLL_MS : answerAtMs - clock.now();
      if (leftMs <= 0) break;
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
