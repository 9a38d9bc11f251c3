import type { Logger } from 'pino';
import { Repeater } from '../../../scheduling/repeater.js';

const RETRY_MS = 500;

/**
 * Creates a polling loop. `step` returns the delay in milliseconds before its next run, or Infinity to pause until the
 * loop's `nudge` method is called. A step that throws is retried, and only the first of consecutive failures is logged.
 */
export function poller(feed: string, logger: Logger, step: () => Promise<number>): Repeater {
  let failing = false;
  return new Repeater(
    async () => {
      const delayMs = await step();
      if (failing && delayMs !== Infinity) logger.info({ feed }, 'Subscriptions have resumed');
      failing = false;
      return delayMs;
    },
    (error) => {
      if (!failing) logger.warn({ feed, err: error }, 'Subscriptions are held up');
      failing = true;
      return RETRY_MS;
    },
  );
}
