// Some settings only take effect in combination with another setting. `loadConfig` applies the rules in this file, so
// that the rest of the relay reads each setting by itself.

import type { Settings } from './schema.js';
import { duration } from './values/duration.js';
import { flag, tinybars } from './values/formats.js';

type Given = Record<string, string>;

const isZeroDuration = (text: string | undefined): boolean => duration(0).safeParse(text).data === 0;

/**
 * Removes a window length of 0 if the limit that it belongs to is turned off, so that the default length applies.
 * Hedera's local node turns the HBAR budget off by setting both the amount and the window to 0.
 */
export function withoutUnusedWindows(given: Given): Given {
  const isOn = (name: string): boolean => flag.safeParse(given[name]).data === true;
  const isUnused: Record<string, boolean | undefined> = {
    HBAR_RATE_LIMIT_DURATION: tinybars.safeParse(given.HBAR_RATE_LIMIT_TINYBAR).data === 0n || isOn('READ_ONLY'),
    LIMIT_DURATION: isOn('RATE_LIMIT_DISABLED'),
  };
  return Object.fromEntries(
    Object.entries(given).filter(([name, text]) => !(isUnused[name] === true && isZeroDuration(text))),
  );
}

/**
 * Returns the settings as the relay uses them. `likelyMistakes` warns the operator about each value that is overridden
 * here.
 */
export function effectiveSettings(settings: Settings): Settings {
  const { REDIS_ENABLED: hasRedis, REDIS_URL: redis, REDIS_PASSWORD: password } = settings;
  return {
    ...settings,
    // Without Redis, each worker would keep its own record of spending, and could spend the whole HBAR budget.
    WORKERS: hasRedis ? settings.WORKERS : 1,
    REDIS_URL: { ...redis, password: redis.password ?? password },
  };
}
