import { ConfigError } from '../../config/config-error.js';
import type { Config } from '../../config/load-config.js';
import { pluginExists } from '../../server/plugins/load-plugin.js';
import { ok, type Verdict } from './finding.js';

/** What can be told without starting a plugin, which may do anything. Throws a ConfigError. */
export function checkPlugins({ RELAY_PLUGINS: plugins, IP_RATE_LIMIT_STORE: store = 'LRU' }: Config): Verdict[] {
  if (plugins.length === 0 && !['LRU', 'REDIS'].includes(store.toUpperCase())) {
    throw new ConfigError(['IP_RATE_LIMIT_STORE must be LRU or REDIS, since no plugin adds a store']);
  }
  const absent = plugins.filter(({ module }) => !pluginExists(module));
  if (absent.length > 0) {
    throw new ConfigError(absent.map(({ module }) => `RELAY_PLUGINS names ${module}, which does not exist`));
  }
  return plugins.map(({ module }) => ok(`${module} exists, and was not started`));
}
