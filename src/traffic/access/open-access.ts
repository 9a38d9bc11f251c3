import { existsSync } from 'node:fs';
import type { RedisConnection } from '../../cache/redis-connection.js';
import type { Config } from '../../config/load-config.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { AccessList } from './access-list.js';
import { thisInstance, type AccessStore } from './access-store.js';
import { FileAccessStore } from './file-access-store.js';
import { RedisAccessStore } from './redis-access-store.js';

/**
 * How often Redis or the keys file is polled for changes to API keys and revocations. This is well within the one
 * second in which a change must reach every replica.
 */
const REFRESH_INTERVAL_MS = 250;

export interface Access {
  list: AccessList;
  store: AccessStore;
  /** Loads the latest API keys and revocations from Redis or the keys file. On failure, `list` stays as it was. */
  refresh(): Promise<void>;
  /**
   * Like `refresh`, but throws UnavailableError if Redis is down and the API keys have never been loaded. Otherwise the
   * admin API would mistake the empty list for a relay that has no API keys.
   */
  current(): Promise<void>;
  close(): Promise<void>;
}

/**
 * Loads the API keys and revocations from Redis or the keys file, and polls for changes. Succeeds even if Redis is
 * down, but throws if the keys file is invalid.
 */
export async function openAccess(config: Config, runtime: Runtime, redis?: RedisConnection): Promise<Access> {
  const { logger, clock } = runtime;
  const list = new AccessList(clock);
  const instance = thisInstance(config, clock);
  const store = redis
    ? new RedisAccessStore(list, { redis, instance, logger })
    : new FileAccessStore(list, { config, instance, logger });
  if (redis && existsSync(config.API_KEYS_FILE)) {
    logger.warn({ file: config.API_KEYS_FILE }, 'The keys file is not read, since keys and revocations are in Redis');
  }

  const refresh = (): Promise<void> =>
    store.refresh().catch((error: unknown) => {
      // RedisConnection already logs outages, so log only other errors.
      if (!(error instanceof UnavailableError)) logger.error({ err: error }, 'Keys and revocations could not be read');
    });

  await refresh();
  const timer = setInterval(() => void refresh(), REFRESH_INTERVAL_MS);
  return {
    list,
    store,
    refresh,
    current: () => (list.loaded ? refresh() : store.refresh()),
    close() {
      clearInterval(timer);
      return store.close();
    },
  };
}
