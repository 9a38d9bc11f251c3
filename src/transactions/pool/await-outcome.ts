import { UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Effects } from './events.js';
import type { Outcome } from './failure.js';
import { ANSWER_MARGIN_MS } from './outcomes.js';
import type { Pool } from './pool.js';

const POLL_MS = 100;
const NOT_HELD = 'it could not hold the budget for the transaction in time; send the same bytes again';

/**
 * How a transaction in the pool ends, on whichever replica. Undefined if it has not by `answerAtMs`. The first in line
 * is waited for until it is held, so that the budget's refusal reaches its caller, and throws if that is not in time.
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
    if (!entry || (entry.holdByMs === undefined && clock.now() >= answerAtMs)) wake();
  };
  pool.events.on(sender, listen);
  try {
    while (heard === undefined) {
      const entry = pool.lastSeen(sender)?.entries.find((each) => each.hash === hash);
      const record = entry ? undefined : await pool.record(hash).catch(unlessUnavailable);
      if (record && record.state !== 'pending') return record.state === 'failed' ? record.failure : 'executed';
      const leftMs = Math.max(answerAtMs, (entry?.holdByMs ?? 0) + 1.5 * ANSWER_MARGIN_MS) - clock.now();
      if (leftMs <= 0 && entry?.holdByMs !== undefined) throw new UnavailableError('relay', NOT_HELD);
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
