import type { Logger } from 'pino';
import { Repeater } from '../../../budget/repeater.js';

const RETRY_MS = 500;

/** Repeats `step`, which gives the milliseconds to rest, through failures. An outage is logged once. */
export function poller(feed: string, logger: Logger, step: () => Promise<number>): Repeater {
  let failing = false;
  return new Repeater(
    async () => {
      const restMs = await step();
      if (failing && restMs !== Infinity) logger.info({ feed }, 'Subscriptions go on');
      failing = false;
      return restMs;
    },
    (error) => {
      if (!failing) logger.warn({ feed, err: error }, 'Subscriptions are held up');
      failing = true;
      return RETRY_MS;
    },
  );
}
