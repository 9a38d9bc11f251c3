// This folder turns the operator's environment variables and files into validated, typed values.
//
// `settings/` declares each setting using the parsers in `values/`, and `schema.ts` combines the declarations. `env/`
// merges the .env file with the environment. `loadConfig`, below, parses the result and runs the checks in `checks/`.
// The plans file and the API keys file are loaded separately, by `plans/` and `keys/`, with the helpers in `files/`.

import { ConfigError } from './config-error.js';
import { conflicts, paymasterOverlaps } from './checks/conflicts.js';
import { effectiveSettings, withoutUnusedWindows } from './effective-settings.js';
import { resolveSecretFiles } from './env/secret-files.js';
import { isPublicNetwork, PUBLIC_NETWORKS } from './networks.js';
import { checkUnknownNames } from './checks/unknown-names.js';
import { likelyMistakes } from './checks/likely-mistakes.js';
import { parsePrivateKey, type PrivateKey } from './values/private-key.js';
import { schema, type Settings } from './schema.js';
import { WS_DEFAULTS_FROM_HTTP } from './settings/websocket.js';
import { showSettings } from './show-settings.js';

/** Line numbers, errors and warnings collected while reading a settings file, for `loadConfig` to report. */
export interface FileNotes {
  /** For each setting whose value came from the file, where it was set, such as `.env: line 3`. */
  places: ReadonlyMap<string, string>;
  problems: string[];
  warnings: string[];
}

/**
 * The property of an `Environment` that holds the errors and warnings from the settings file. It is a symbol so that it
 * cannot collide with the name of an environment variable.
 */
export const FILE_NOTES = Symbol('file notes');

/** Unparsed settings, keyed by environment variable name. */
export interface Environment {
  readonly [name: string]: string | number | boolean | bigint | undefined;
  readonly [FILE_NOTES]?: FileNotes;
}

/** The parsed settings, plus values derived from them. */
export interface Config extends Settings {
  /** The operator's account and key. Undefined if the relay is read-only, or the devnet has not yet supplied them. */
  operator?: {
    accountId: string;
    /** Undefined if a plugin is to sign for the operator. */
    key?: PrivateKey;
  };
  /** The effective value of every setting as text, for display. Secrets are masked. */
  shown: Record<string, string | null>;
  /** Warnings about settings that have no effect or are probably mistakes. The caller logs them once. */
  warnings: string[];
}

/** Returns the non-empty settings as trimmed strings. Empty values are dropped, so that their defaults apply. */
export function givenSettings(environment: Environment): Record<string, string> {
  const texts = Object.entries(environment).map(([name, value]) => [name, String(value ?? '').trim()] as const);
  return Object.fromEntries(texts.filter(([, value]) => value !== ''));
}

/** Returns the defaults that depend on other settings, such as the chain id of the named network. */
function derivedDefaults(given: Record<string, string>): Record<string, string | undefined> {
  const network = given.HEDERA_NETWORK?.toLowerCase() ?? '';
  return {
    ...(isPublicNetwork(network) && {
      CHAIN_ID: String(PUBLIC_NETWORKS[network].chainId),
      MIRROR_NODE_URL: PUBLIC_NETWORKS[network].mirrorUrl,
    }),
    ...(given.REDIS_URL !== undefined && { REDIS_ENABLED: 'true' }),
    ...Object.fromEntries(Object.entries(WS_DEFAULTS_FROM_HTTP).map(([name, httpName]) => [name, given[httpName]])),
  };
}

/**
 * Adds the file name and line number to each message about a setting that came from the settings file. A message is
 * about the setting whose name it starts with.
 */
export function withFileLocations(messages: readonly string[], environment: Environment): string[] {
  return messages.map((message) => {
    const place = environment[FILE_NOTES]?.places.get(/^[\w.-]*/.exec(message)?.[0] ?? '');
    return place === undefined ? message : `${place}: ${message}`;
  });
}

/** Parses and validates the settings. Throws a ConfigError that lists every problem, not just the first. */
export function loadConfig(environment: Environment): Config {
  const secrets = resolveSecretFiles(givenSettings(environment));
  const given = withoutUnusedWindows(secrets.settings);
  const texts = { ...derivedDefaults(given), ...given };
  const file = environment[FILE_NOTES] ?? { places: new Map<string, string>(), problems: [], warnings: [] };

  const unknownNames = checkUnknownNames(Object.keys(given), (name) => file.places.has(name));
  const problems = [...secrets.problems, ...unknownNames.problems];
  const values: Record<string, unknown> = {};
  for (const [name, setting] of Object.entries(schema.shape)) {
    const { data, error } = setting.safeParse(texts[name]);
    if (!error) values[name] = data;
    // Only report settings that the operator set. Some settings default to the value of another setting, and an invalid
    // value would otherwise be reported under both names.
    if (!error || !(name in given)) continue;
    for (const { path, message } of error.issues) {
      problems.push(`${name}${typeof path[0] === 'number' ? `, item ${path[0] + 1},` : ''} ${message}`);
    }
  }
  problems.push(...conflicts(values, given));
  if (file.problems.length + problems.length > 0) {
    throw new ConfigError([...file.problems, ...withFileLocations(problems, environment)]);
  }

  // The settings were validated one by one above. Parse them again as a whole, to get a typed result. This also throws
  // if a default is invalid, because only values that the operator set were reported above.
  const settings = effectiveSettings(schema.parse(texts));
  const { OPERATOR_ID_MAIN: accountId, OPERATOR_KEY_MAIN = '', OPERATOR_KEY_FORMAT, READ_ONLY } = settings;
  const key = parsePrivateKey(OPERATOR_KEY_MAIN, OPERATOR_KEY_FORMAT);
  return {
    ...settings,
    operator: accountId && !READ_ONLY ? { accountId, key } : undefined,
    shown: showSettings(settings, texts),
    warnings: [
      ...file.warnings,
      ...withFileLocations(
        [...unknownNames.warnings, ...paymasterOverlaps(settings), ...likelyMistakes(settings, given)],
        environment,
      ),
    ],
  };
}
