import { ConfigError } from '../config/config-error.js';
import { devnetSettings } from '../config/devnet-settings.js';
import { loadConfig, type Config } from '../config/load-config.js';
import { isPublicChain } from '../config/public-chain.js';
import { ruleProblem } from '../devnet/choose-rules.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { DevNodeOptions } from './types.js';

/**
 * Settings that a development node ignores. A dapp's environment often configures a real network, operator keys and
 * Redis, and a development node must never connect to those or use the keys.
 */
const IGNORED_SETTINGS =
  /^(HEDERA_NETWORK$|OPERATOR_|MIRROR_NODE_|PAYMASTER_ACCOUNTS|REDIS_|IP_RATE_LIMIT_STORE$|READ_ONLY$|WORKERS$)/;
/**
 * Settings for the HBAR budget, which caps what the relay spends on transaction fees. A development node has no such
 * cap unless at least one of these is set.
 */
const BUDGET_SETTINGS = /^HBAR_(RATE_LIMIT_|SPENDING_PLANS_CONFIG$|BASIC_HOURLY_|MAX_TRANSACTION_)/;

/** The allowed range of each numeric option. */
export const LIMITS = {
  port: { min: 0, max: 65_535 },
  accounts: { min: 0, max: 1000 },
  /** Hedera's total supply is 50 billion HBAR, so no balance can be higher. */
  balanceHbar: { min: 0, max: 50_000_000_000 },
  blockTimeMs: { min: 0, max: 86_400_000 },
  chainId: { min: 1, max: 999_999_999 },
};

export const DEFAULTS = { host: '127.0.0.1', port: 0, accounts: 10, balanceHbar: 10_000, blockTimeMs: 0, chainId: 298 };

export type CheckedOptions = DevNodeOptions & typeof DEFAULTS;

/** Applies the defaults and validates the options. Throws a ConfigError that lists every problem. */
export function checkOptions(given: DevNodeOptions): CheckedOptions {
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: CheckedOptions = { ...DEFAULTS, ...Object.fromEntries(defined) };
  const problems = Object.entries(LIMITS).flatMap(([name, { min, max }]) => {
    const value = options[name as keyof typeof LIMITS];
    const fits = Number.isInteger(value) && value >= min && value <= max;
    return fits ? [] : `${name} must be a whole number from ${min} to ${max}`;
  });
  if (isPublicChain(options.chainId)) {
    problems.push(
      `the chain id ${options.chainId} is a public network's, where what this node signs would be valid too`,
    );
  }
  if (options.realistic && options.blockTimeMs > 0) problems.push('a realistic node has its own block time, of 2 s');
  if (options.localNode && options.fork !== undefined) {
    problems.push("a fork cannot have the local node's accounts, because their ids belong to the forked network");
  }
  const unsupportedRules = ruleProblem(options);
  if (unsupportedRules) problems.push(unsupportedRules);
  if (problems.length > 0) throw new ConfigError(problems);
  return options;
}

/**
 * Builds the configuration of the development node's relay. The user's settings override defaults such as LOG_LEVEL,
 * but not the values that the node depends on, such as SERVER_PORT and CHAIN_ID.
 */
export function devConfig(
  options: CheckedOptions,
  devnet: Pick<EditableDevnet, 'network' | 'mirrorUrl' | 'operator' | 'rules'>,
): Config {
  const given = Object.entries(options.settings ?? {}).filter(
    ([name, value]) => !IGNORED_SETTINGS.test(name) && (value ?? '') !== '',
  );
  const settings = {
    LOG_LEVEL: 'warn',
    DEBUG_API_ENABLED: true,
    // Raise the limit, because viem puts up to 1,000 calls in one batch.
    BATCH_REQUESTS_MAX_SIZE: 10_000,
    // Raise the limit, because `anvil_loadState` receives a whole chain in one request.
    INPUT_SIZE_LIMIT: 64,
    ...(!given.some(([name]) => BUDGET_SETTINGS.test(name)) && { HBAR_RATE_LIMIT_TINYBAR: 0 }),
    ...Object.fromEntries(given),
    SERVER_HOST: options.host,
    SERVER_PORT: options.port,
    CHAIN_ID: options.chainId,
    // Respond to a send only after the transaction has run, because tests read its effects straight afterwards.
    USE_ASYNC_TX_PROCESSING: false,
    JUMBO_TX_ENABLED: true,
    SIMULATION_ENABLED: true,
    TX_TYPE_4_ENABLED: devnet.rules.type4,
  };
  return loadConfig(devnetSettings(settings, devnet));
}
