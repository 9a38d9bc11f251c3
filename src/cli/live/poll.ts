import { setTimeout as sleep } from 'node:timers/promises';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';

const FIRST_PAUSE_MS = 25;
const LONGEST_PAUSE_MS = 500;

/**
 * Calls `ask` with exponential backoff until it returns a value other than null or undefined. Returns undefined once
 * `untilMs` has passed. An UnavailableError is retried, and is only thrown if the last attempt fails with it.
 */
export async function poll<T>(
  ask: () => Promise<T | null | undefined>,
  { clock, untilMs }: { clock: Clock; untilMs: number },
): Promise<T | undefined> {
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
    const last = clock.now() >= untilMs;
    try {
      const answer = (await ask()) ?? undefined;
      if (answer !== undefined || last) return answer;
    } catch (error) {
      if (last || !(error instanceof UnavailableError)) throw error;
    }
    await sleep(pauseMs);
  }
}
