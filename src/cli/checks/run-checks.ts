// The checks behind `hbar-relay check`. `runChecks` validates the settings and files, and then calls `checkServices` to
// try everything else that the relay depends on. Every result is a `Finding`. Nothing here sends a transaction.

import { existsSync } from 'node:fs';
import { budgetSummary, budgetWarnings } from '../../budget/budget-notices.js';
import { LimitPolicy } from '../../budget/limit-policy.js';
import { ConfigError } from '../../config/config-error.js';
import { loadKeysFile, type KeysFile } from '../../config/keys/keys-file.js';
import { unknownPlanWarnings } from '../../config/keys/unknown-plans.js';
import { loadConfig, withFileLocations, type Config, type Environment } from '../../config/load-config.js';
import { loadPlans } from '../../config/plans/plans-file.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { DEFAULT_PLANS_FILE } from '../../config/settings/budget.js';
import { pluginExists } from '../../server/plugins/load-plugin.js';
import { EXIT } from '../exit.js';
import { findingsFor, failed, ok, warning, type Finding, type Verdict } from './finding.js';

export interface CheckReport {
  exitCode: number;
  findings: Finding[];
  /** The parsed settings, plans and keys file, for `--json`. Each is undefined if it was not loaded. */
  understood: { settings?: Config['shown']; plans?: PlanDefinition[]; keysFile?: object };
}

const count = (items: unknown[], noun: string): string => `${items.length} ${noun}${items.length === 1 ? '' : 's'}`;

function describeNetwork({ HEDERA_NETWORK: network, CHAIN_ID: chainId, READ_ONLY: readOnly }: Config): string {
  const name = typeof network === 'string' ? network : `a network of ${count(Object.keys(network), 'node')}`;
  return `${name}, chain id ${chainId}${readOnly ? ', read-only' : ''}`;
}

/**
 * Summarizes the loaded plans. If the default plans file is missing, which is allowed, the summary names that file, to
 * help an operator who saved their plans under another name.
 */
function describePlans(plans: PlanDefinition[], source: string): string {
  const isMissing = source === DEFAULT_PLANS_FILE && !existsSync(source);
  return count(plans, 'plan') + (isMissing ? `, since there is no ${source}` : '');
}

/** Masks the API key hashes, because a weak key could be brute-forced from its hash. */
const withoutHashes = (file: KeysFile): object => ({
  ...file,
  keys: file.keys.map((key) => ({ ...key, hash: '***' })),
});

/**
 * Checks that the configured plugins exist, without loading them, because a plugin can run arbitrary code. Only
 * `checkSigner` starts plugins. Throws a ConfigError if one is missing, or if IP_RATE_LIMIT_STORE names a custom store
 * and there are no plugins.
 */
function checkPlugins({ RELAY_PLUGINS: plugins, IP_RATE_LIMIT_STORE: store = 'LRU' }: Config): Verdict[] {
  if (plugins.length === 0 && !['LRU', 'REDIS'].includes(store.toUpperCase())) {
    throw new ConfigError(['IP_RATE_LIMIT_STORE must be LRU or REDIS, since no plugin adds a store']);
  }
  const absent = plugins.filter(({ module }) => !pluginExists(module));
  if (absent.length > 0) {
    throw new ConfigError(absent.map(({ module }) => `RELAY_PLUGINS names ${module}, which does not exist`));
  }
  return plugins.map(({ module }) => ok(`${module} exists`));
}

/**
 * Loads the settings and the files that they refer to, as `serve` would. Unless `offline` is set, also tries the data
 * folders, Redis, the mirrors, the consensus nodes and the paying accounts.
 */
export async function runChecks(environment: Environment, { offline }: { offline: boolean }): Promise<CheckReport> {
  const findings: Finding[] = [];
  /** Runs `load` and records its findings. A ConfigError is recorded as failed findings instead of being thrown. */
  function attempt<T>(subject: Finding['subject'], load: () => T, describe: (loaded: T) => Verdict[]): T | undefined {
    try {
      const loaded = load();
      findings.push(...findingsFor(subject, describe(loaded)));
      return loaded;
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      findings.push(...findingsFor(subject, withFileLocations(error.problems, environment).map(failed)));
      return undefined;
    }
  }
  const anyFailed = (): boolean => findings.some(({ status }) => status === 'failed');

  const config = attempt(
    'settings',
    () => loadConfig(environment),
    (loaded) => [ok(describeNetwork(loaded)), ...loaded.warnings.map(warning)],
  );
  if (!config) return { exitCode: EXIT.badInput, findings, understood: {} };

  if (!config.READ_ONLY) {
    const policy = new LimitPolicy(config);
    const warnings = [...budgetWarnings(config, policy)].map(warning);
    findings.push(...findingsFor('budget', [ok(budgetSummary(config, policy, 0)), ...warnings]));
  }
  const plans = attempt(
    'plans',
    () => loadPlans(config.HBAR_SPENDING_PLANS_CONFIG),
    (loaded) => [ok(describePlans(loaded.plans, config.HBAR_SPENDING_PLANS_CONFIG)), ...loaded.warnings.map(warning)],
  );
  // With Redis enabled, API keys are stored in Redis and the keys file is not used.
  const keys = config.REDIS_ENABLED
    ? undefined
    : attempt(
        'keys',
        () => loadKeysFile(config),
        (loaded) => [ok(`${count(loaded.keys, 'key')}, ${count(loaded.revocations, 'revocation')}`)],
      );
  if (keys && plans && !config.READ_ONLY) {
    const unknown = await unknownPlanWarnings(keys.keys, new Map(plans.plans.map((plan) => [plan.id, plan])));
    findings.push(...findingsFor('keys', unknown.map(warning)));
  }
  attempt(
    'plugins',
    () => checkPlugins(config),
    (verdicts) => verdicts,
  );
  const badInput = anyFailed();

  if (!offline) {
    // Import this lazily, so that an offline check does not load the Redis, mirror and Hedera clients.
    const { checkServices } = await import('./check-services.js');
    findings.push(...(await checkServices(config, plans?.plans)));
  }
  return {
    exitCode: badInput ? EXIT.badInput : anyFailed() ? EXIT.failed : EXIT.done,
    findings,
    understood: { settings: config.shown, plans: plans?.plans, keysFile: keys && withoutHashes(keys) },
  };
}
