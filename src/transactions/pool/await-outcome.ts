import { unlessUnavailable } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Effects } from './events.js';
import type { Outcome } from './failure.js';
import type { Pool } from './pool.js';

const POLL_MS = 100;
/** How long the first in line waits for a store that cannot say whether it has been held. */
const OUTAGE_WAIT_MS = 8000;

/**
 * How a transaction in the pool ends, on whichever replica. Undefined if it has not by `answerAtMs`. The first in line
 * is waited for until it is held, so that the budget's refusal reaches its caller.
 */
export async function awaitOutcome(
  { hash, sender }: { hash: string; sender: string },
  answerAtMs: number,
  { pool, clock }: { pool: Pool; clock: Clock },
): Promise<Outcome | undefined> {
  let heard: Outcome | undefined;
  let wake = (): void => undefined;
  const listen = (_: string, { ended }: Effects): void => {
    heard ??= ended.find(({ entry }) => entry.hash === hash)?.outcome;
    const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
    if (!entry || (!entry.awaitsHold && clock.now() >= answerAtMs)) wake();
  };
  pool.events.on(sender, listen);
  try {
    while (heard === undefined) {
      const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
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
    return heard;
  } finally {
    pool.events.off(sender, listen);
  }
}
