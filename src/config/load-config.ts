import { ConfigError } from './config-error.js';
import { conflicts } from './conflicts.js';
import { isPublicNetwork, PUBLIC_NETWORKS } from './networks.js';
import { parsePrivateKey, type PrivateKey } from './private-key.js';
import { schema, type Settings } from './schema.js';
import { settingInfo } from './setting.js';

/** Settings by name, as in the environment. */
export type Environment = Readonly<Record<string, string | number | boolean | bigint | undefined>>;

export interface Config extends Settings {
  /** Absent when the relay is read-only, or until the devnet has supplied one. */
  operator?: { accountId: string; key: PrivateKey };
  /** Every setting in force as text, with secrets masked. */
  shown: Record<string, string | null>;
}

/** The settings that were given. An empty value means the default. */
export function givenSettings(environment: Environment): Record<string, string> {
  const texts = Object.entries(environment).map(([name, value]) => [name, String(value ?? '').trim()] as const);
  return Object.fromEntries(texts.filter(([, value]) => value !== ''));
}

function derivedDefaults(given: Record<string, string>): Record<string, string> {
  const network = given.HEDERA_NETWORK?.toLowerCase() ?? '';
  return {
    ...(isPublicNetwork(network) && {
      CHAIN_ID: `0x${PUBLIC_NETWORKS[network].chainId.toString(16)}`,
      MIRROR_NODE_URL: PUBLIC_NETWORKS[network].mirrorUrl,
    }),
    ...(given.REDIS_URL !== undefined && { REDIS_ENABLED: 'true' }),
  };
}

function show(texts: Record<string, string>): Config['shown'] {
  return Object.fromEntries(
    Object.entries(schema.shape).map(([name, setting]) => {
      const { secret, default: fallback } = settingInfo.get(setting) ?? {};
      const value = texts[name] ?? fallback;
      if (value === undefined || secret === undefined) return [name, value ?? null];
      return [name, secret === true ? '***' : secret(value)];
    }),
  );
}

/** Throws a ConfigError that lists every problem. */
export function loadConfig(environment: Environment): Config {
  const given = givenSettings(environment);
  const texts = { ...derivedDefaults(given), ...given };

  const problems: string[] = [];
  const values: Record<string, unknown> = {};
  for (const [name, setting] of Object.entries(schema.shape)) {
    const { data, error } = setting.safeParse(texts[name]);
    if (!error) values[name] = data;
    for (const { path, message } of error?.issues ?? []) {
      problems.push(`${name}${typeof path[0] === 'number' ? `, item ${path[0] + 1},` : ''} ${message}`);
    }
  }
  problems.push(...conflicts(values, given));
  if (problems.length > 0) throw new ConfigError(problems);

  const settings = values as Settings;
  const { OPERATOR_ID_MAIN: accountId, OPERATOR_KEY_MAIN = '', OPERATOR_KEY_FORMAT, READ_ONLY } = settings;
  const key = parsePrivateKey(OPERATOR_KEY_MAIN, OPERATOR_KEY_FORMAT);
  return { ...settings, operator: accountId && key && !READ_ONLY ? { accountId, key } : undefined, shown: show(texts) };
}
