import { existsSync } from 'node:fs';
import type { RedisConnection } from '../../cache/redis-connection.js';
import type { Config } from '../../config/load-config.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { AccessList } from './access-list.js';
import { thisInstance, type AccessStore } from './access-store.js';
import { FileAccessStore } from './file-access-store.js';
import { RedisAccessStore } from './redis-access-store.js';

/** A quarter of the second within which a change holds everywhere. */
const REFRESH_INTERVAL_MS = 250;

export interface Access {
  list: AccessList;
  store: AccessStore;
  /** Brings the list up to date if the store answers, and otherwise leaves it in its last known state. */
  refresh(): Promise<void>;
  /** The same, but throws an UnavailableError if there is no known state, so that it is not taken for an empty one. */
  current(): Promise<void>;
  close(): Promise<void>;
}

/** Keys and revocations, kept up to date. Does not fail while Redis is down, but does on a bad keys file. */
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
      // The connection reports an outage itself.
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
