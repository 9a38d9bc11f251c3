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
import { EXIT } from '../exit.js';
import { checkPlugins } from './check-plugins.js';
import { about, failed, ok, warning, type Finding, type Verdict } from './finding.js';

export interface CheckReport {
  exitCode: number;
  findings: Finding[];
  /** Each part is absent if it could not be read. */
  understood: { settings?: Config['shown']; plans?: PlanDefinition[]; keysFile?: object };
}

const count = (items: unknown[], noun: string): string => `${items.length} ${noun}${items.length === 1 ? '' : 's'}`;

function describeNetwork({ HEDERA_NETWORK: network, CHAIN_ID: chainId, READ_ONLY: readOnly }: Config): string {
  const name = typeof network === 'string' ? network : `a network of ${count(Object.keys(network), 'node')}`;
  return `${name}, chain id ${chainId}${readOnly ? ', read-only' : ''}`;
}

/** Only the default file may be missing, and its name helps whoever has called theirs something else. */
function describePlans(plans: PlanDefinition[], source: string): string {
  const isMissing = source === DEFAULT_PLANS_FILE && !existsSync(source);
  return count(plans, 'plan') + (isMissing ? `, since there is no ${source}` : '');
}

/** A hash would let a weak key be guessed. */
const withoutHashes = (file: KeysFile): object => ({
  ...file,
  keys: file.keys.map((key) => ({ ...key, hash: '***' })),
});

async function checkServices(config: Config, plans?: PlanDefinition[]): Promise<Finding[]> {
  // Imported here, so that an offline check loads none of the clients.
  const [{ checkRedis }, { checkMirrors }] = await Promise.all([
    import('./check-redis.js'),
    import('./check-mirrors.js'),
  ]);
  // The devnet brings its own mirror and operator when it starts.
  const { findings, genesis } = config.HEDERA_NETWORK === 'devnet' ? { findings: [] } : await checkMirrors(config);
  const redis = config.REDIS_ENABLED ? await checkRedis(config, config.READ_ONLY ? {} : { plans, genesis }) : [];
  return [...redis, ...findings];
}

/** Reads the settings and the files that they name as `serve` would, and unless `offline` asks the services. */
export async function runChecks(environment: Environment, { offline }: { offline: boolean }): Promise<CheckReport> {
  const findings: Finding[] = [];
  function attempt<T>(subject: Finding['subject'], load: () => T, describe: (loaded: T) => Verdict[]): T | undefined {
    try {
      const loaded = load();
      findings.push(...about(subject, describe(loaded)));
      return loaded;
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      findings.push(...about(subject, withFileLocations(error.problems, environment).map(failed)));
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
    findings.push(...about('budget', [ok(budgetSummary(config, policy, 0)), ...warnings]));
  }
  const plans = attempt(
    'plans',
    () => loadPlans(config.HBAR_SPENDING_PLANS_CONFIG),
    (loaded) => [ok(describePlans(loaded.plans, config.HBAR_SPENDING_PLANS_CONFIG)), ...loaded.warnings.map(warning)],
  );
  // With Redis the keys live there, and the file is not read.
  const keys = config.REDIS_ENABLED
    ? undefined
    : attempt(
        'keys',
        () => loadKeysFile(config),
        (loaded) => [ok(`${count(loaded.keys, 'key')}, ${count(loaded.revocations, 'revocation')}`)],
      );
  if (keys && plans && !config.READ_ONLY) {
    const unknown = await unknownPlanWarnings(keys.keys, new Map(plans.plans.map((plan) => [plan.id, plan])));
    findings.push(...about('keys', unknown.map(warning)));
  }
  attempt(
    'plugins',
    () => checkPlugins(config),
    (verdicts) => verdicts,
  );
  const badInput = anyFailed();

  if (!offline) findings.push(...(await checkServices(config, plans?.plans)));
  return {
    exitCode: badInput ? EXIT.badInput : anyFailed() ? EXIT.failed : EXIT.done,
    findings,
    understood: { settings: config.shown, plans: plans?.plans, keysFile: keys && withoutHashes(keys) },
  };
}
