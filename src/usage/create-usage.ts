// src/usage keeps daily totals for each API key and spending plan, to bill by. docs/usage.md describes them.
//
// The totals have two writers. `CallCounter` counts calls, units and refusals, and writes them in batches. The budget's
// ledger adds transactions and their fees, in the same atomic step in which it books the fees. The totals are stored by
// `RedisUsageStore`, or without Redis by `LocalUsageStore`. `UsageReader` sums them for reports.

import { join } from 'node:path';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import type { Runtime } from '../telemetry/runtime.js';
import { CallCounter } from './call-counter.js';
import { LocalUsageStore } from './local-usage-store.js';
import { RedisUsageStore } from './redis-usage-store.js';
import { UsageFiles } from './usage-files.js';
import { UsageReader } from './usage-reader.js';

export interface UsageParts {
  counter: CallCounter;
  reader: UsageReader;
  /** The store to which the ledger of a relay without Redis adds its fees. Absent with Redis. */
  localStore?: LocalUsageStore;
  close(): Promise<void>;
}

function openLocalStore(config: Config, runtime: Runtime): LocalUsageStore {
  const { HBAR_LEDGER_DIR: folder, CHAIN_ID: chainId } = config;
  const files = folder === 'off' ? undefined : new UsageFiles(join(folder, `usage-${chainId}`));
  return new LocalUsageStore(files, config.USAGE_RETENTION_DAYS, runtime);
}

export function createUsage(config: Config, runtime: Runtime, redis: RedisConnection | undefined): UsageParts {
  const { clock, logger } = runtime;
  const retentionDays = config.USAGE_RETENTION_DAYS;
  const store = redis ? new RedisUsageStore(redis, retentionDays) : openLocalStore(config, runtime);
  const localStore = store instanceof LocalUsageStore ? store : undefined;
  const counter = new CallCounter(store, clock);
  return {
    counter,
    reader: new UsageReader({ store, counter, retentionDays, clock }),
    localStore,
    async close() {
      await counter
        .close()
        .catch((err: unknown) => logger.warn({ err }, 'The latest calls are missing from the usage'));
      localStore?.sync();
    },
  };
}
