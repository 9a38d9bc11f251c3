import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { ConfigError } from '../config/config-error.js';
import { loadConfig, type Environment } from '../config/load-config.js';
import { schema, type Settings } from '../config/schema.js';

/**
 * Returns the names of the settings that the operator has changed. A value that is only written differently, such as
 * 1h for 60m, does not count. Nor does a default that follows from a changed setting.
 */
function changedSettings(running: Environment, edited: Environment): string[] {
  const [before, after] = [loadConfig(running), loadConfig(edited)];
  const names = Object.keys(schema.shape) as (keyof Settings)[];
  return names.filter((name) => running[name] !== edited[name] && !isDeepStrictEqual(before[name], after[name]));
}

/**
 * Reads the settings again, and logs which of them differ from those that the relay is running with. Only names are
 * logged, because the values may be secret. The relay applies no setting without a restart.
 */
export function logChangedSettings(running: Environment, readSettings: () => Environment, logger: Logger): void {
  try {
    const settings = changedSettings(running, readSettings());
    if (settings.length > 0) logger.warn({ settings }, 'These settings have changed; restart the relay to apply them');
  } catch (error) {
    const details = error instanceof ConfigError ? { problems: error.problems } : { err: error };
    logger.error(details, 'The edited settings are invalid; the relay keeps running, but would fail to restart');
  }
}
