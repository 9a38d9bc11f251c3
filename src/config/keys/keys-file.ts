// Loads the file that stores API keys and revocations when there is no Redis. `keys-records.ts` has the schemas of its
// entries, `keys-limits.ts` defines request limits and tiers, and `unknown-plans.ts` finds keys that refer to a plan
// that does not exist.

import { ConfigError } from '../config-error.js';
import { listOf, members, scalar } from '../files/json-fields.js';
import { format, readWholeNumber } from '../values/formats.js';
import {
  keySchema,
  planLimitsSchema,
  revocationSchema,
  type KeyRecord,
  type PlanLimits,
  type Revocation,
} from './keys-records.js';
import { anyObject, firstProblems, validate } from '../files/validate.js';
import type { Config } from '../load-config.js';
import { parseJson } from '../files/parse-json.js';
import { readText } from '../files/read-text.js';

export const KEYS_FILE_VERSION = 1;

export interface KeysFile {
  keys: KeyRecord[];
  plans: PlanLimits[];
  revocations: Revocation[];
}

export type KeysFileConfig = Pick<Config, 'API_KEYS_FILE' | 'API_KEY_TIERS'>;

const versioned = anyObject.extend({
  version: scalar(
    format(`${KEYS_FILE_VERSION}, the format this release reads`, (text) =>
      Number(readWholeNumber(text)) === KEYS_FILE_VERSION ? KEYS_FILE_VERSION : undefined,
    ),
  ).optional(),
});

function* findDuplicates(section: string, member: string, values: string[]): Generator<string> {
  const firstAt = new Map<string, number>();
  for (const [index, value] of values.entries()) {
    const first = firstAt.get(value);
    if (first === undefined) firstAt.set(value, index);
    else yield `${section} item ${index + 1} has the same ${member} as item ${first + 1}`;
  }
}

/**
 * Loads the API keys file. A missing file is treated as having no entries. Throws a ConfigError that gives the location
 * of each problem.
 */
export function loadKeysFile({ API_KEYS_FILE: path, API_KEY_TIERS: tiers }: KeysFileConfig): KeysFile {
  const text = readText(path) ?? '{}';
  // Reject an empty file, which a write to a full disk can leave behind. Accepting it would unblock every blocked
  // caller.
  if (text.trim() === '') throw new ConfigError([`${path} is empty; write {} in it if there are no keys`]);
  const json = parseJson({ text, source: path, fractionsAsText: true });
  // Check the version first. Otherwise a file in a newer format would just fail with "unknown member" errors.
  validate(versioned, json, path);
  const schema = members({
    ...versioned.shape,
    keys: listOf(keySchema(tiers)).default([]),
    plans: listOf(planLimitsSchema).default([]),
    revocations: listOf(revocationSchema).default([]),
  });
  const { keys, plans, revocations } = validate(schema, json, path);

  const ids = (items: { id: string }[]): string[] => items.map(({ id }) => id);
  const hashes = keys.map(({ hash }) => hash);
  const revoked = revocations.map(({ kind, value }) => `${kind} ${value}`);
  const problems = [
    ...findDuplicates('keys', 'id', ids(keys)),
    ...findDuplicates('keys', 'hash', hashes),
    ...findDuplicates('plans', 'id', ids(plans)),
    ...findDuplicates('revocations', 'value', revoked),
  ];
  if (problems.length > 0) throw firstProblems(problems.map((problem) => `${path}: ${problem}`));
  return { keys, plans, revocations };
}
