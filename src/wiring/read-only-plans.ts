import { PlanDirectory } from '../budget/plans/plan-directory.js';
import { PlansWatcher } from '../budget/plans/plans-watcher.js';
import type { Caches } from '../cache/caches.js';
import { ConfigError } from '../config/config-error.js';
import type { Config } from '../config/load-config.js';
import type { Runtime } from '../telemetry/runtime.js';

const POLL_INTERVAL_MS = 1000;

export interface ReadOnlyPlans {
  directory: PlanDirectory;
  /** Reloads the plans file. Never rejects: an error is logged, and the previous plans stay in use. */
  reloadPlans(): Promise<void>;
  close(): void;
}

/**
 * Loads the spending plans for a read-only relay. Such a relay spends no HBAR and has no budget, but it needs each
 * plan's tier, which selects the request limits of the plan's API keys.
 */
export function openReadOnlyPlans(config: Config, { clock, logger }: Runtime, caches: Caches): ReadOnlyPlans {
  const directory = new PlanDirectory({ config, caches, clock, operatorAddress: () => undefined });

  // An unusable plans file is not fatal here, because earlier releases started a read-only relay without reading it.
  function watchFile(): PlansWatcher | undefined {
    try {
      return new PlansWatcher(config.HBAR_SPENDING_PLANS_CONFIG, (plans) => directory.useFile(plans), logger);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      logger.error(
        { problems: error.problems },
        'The plans file cannot be used, so API keys on its plans get BASIC limits; correct it and send SIGHUP',
      );
      return undefined;
    }
  }

  let watcher = watchFile();
  const poll = setInterval(() => watcher?.reloadIfChanged(), POLL_INTERVAL_MS);
  return {
    directory,
    async reloadPlans() {
      if (watcher) await watcher.reload();
      else watcher = watchFile();
    },
    close() {
      clearInterval(poll);
      watcher?.stop();
    },
  };
}
