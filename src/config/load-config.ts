import { ConfigError } from './config-error.js';
import { conflicts, overlaps } from './checks/conflicts.js';
import { isPublicNetwork, PUBLIC_NETWORKS } from './networks.js';
import { otherNames } from './checks/other-names.js';
import { slips } from './checks/slips.js';
import { parsePrivateKey, type PrivateKey } from './values/private-key.js';
import { schema, type Settings } from './schema.js';
import { FOLLOWS_HTTP } from './settings/websocket.js';
import { showSettings } from './show-settings.js';

/** What was learnt in reading a settings file. */
export interface FileNotes {
  /** The file and line of each name whose value came from the file, such as `.env: line 3`. */
  places: ReadonlyMap<string, string>;
  problems: string[];
  warnings: string[];
}

/** A symbol, so that the notes travel with the settings and no variable can pose as them. */
export const FILE_NOTES = Symbol('file notes');

/** Settings by name, as in the environment. */
export interface Environment {
  readonly [name: string]: string | number | boolean | bigint | undefined;
  readonly [FILE_NOTES]?: FileNotes;
}

export interface Config extends Settings {
  /** Absent when the relay is read-only, or until the devnet has supplied one. */
  operator?: { accountId: string; key: PrivateKey };
  /** Every setting in force as text, with secrets masked. */
  shown: Record<string, string | null>;
  /** What was given and has no effect or is probably not meant, to be logged once. */
  warnings: string[];
}

/** The settings that were given. An empty value means the default. */
export function givenSettings(environment: Environment): Record<string, string> {
  const texts = Object.entries(environment).map(([name, value]) => [name, String(value ?? '').trim()] as const);
  return Object.fromEntries(texts.filter(([, value]) => value !== ''));
}

function derivedDefaults(given: Record<string, string>): Record<string, string | undefined> {
  const network = given.HEDERA_NETWORK?.toLowerCase() ?? '';
  return {
    ...(isPublicNetwork(network) && {
      CHAIN_ID: String(PUBLIC_NETWORKS[network].chainId),
      MIRROR_NODE_URL: PUBLIC_NETWORKS[network].mirrorUrl,
    }),
    ...(given.REDIS_URL !== undefined && { REDIS_ENABLED: 'true' }),
    ...Object.fromEntries(Object.entries(FOLLOWS_HTTP).map(([name, leader]) => [name, given[leader]])),
  };
}

/** Gives the file and line to each message that starts with the name of a setting from the file. */
export function withPlaces(messages: readonly string[], environment: Environment): string[] {
  return messages.map((message) => {
    const place = environment[FILE_NOTES]?.places.get(/^[\w.-]*/.exec(message)?.[0] ?? '');
    return place === undefined ? message : `${place}: ${message}`;
  });
}

/** Throws a ConfigError that lists every problem. */
export function loadConfig(environment: Environment): Config {
  const given = givenSettings(environment);
  const texts = { ...derivedDefaults(given), ...given };
  const file = environment[FILE_NOTES] ?? { places: new Map<string, string>(), problems: [], warnings: [] };

  const others = otherNames(Object.keys(given), (name) => file.places.has(name));
  const problems = [...others.problems];
  const values: Record<string, unknown> = {};
  for (const [name, setting] of Object.entries(schema.shape)) {
    const { data, error } = setting.safeParse(texts[name]);
    if (!error) values[name] = data;
    // A value that was taken over from another setting is reported under that one's name.
    if (!error || !(name in given)) continue;
    for (const { path, message } of error.issues) {
      problems.push(`${name}${typeof path[0] === 'number' ? `, item ${path[0] + 1},` : ''} ${message}`);
    }
  }
  problems.push(...conflicts(values, given));
  if (file.problems.length + problems.length > 0) {
    throw new ConfigError([...file.problems, ...withPlaces(problems, environment)]);
  }

  // Parsed again as a whole, which throws if a value that nobody gave does not fit its own setting.
  const settings = schema.parse(texts);
  const { OPERATOR_ID_MAIN: accountId, OPERATOR_KEY_MAIN = '', OPERATOR_KEY_FORMAT, READ_ONLY } = settings;
  const key = parsePrivateKey(OPERATOR_KEY_MAIN, OPERATOR_KEY_FORMAT);
  return {
    ...settings,
    operator: accountId && key && !READ_ONLY ? { accountId, key } : undefined,
    shown: showSettings(settings, texts),
    warnings: [
      ...file.warnings,
      ...withPlaces([...others.warnings, ...overlaps(settings), ...slips(settings, given)], environment),
    ],
  };
}
