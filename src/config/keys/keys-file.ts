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

function* repeats(section: string, member: string, values: string[]): Generator<string> {
  const firstAt = new Map<string, number>();
  for (const [index, value] of values.entries()) {
    const first = firstAt.get(value);
    if (first === undefined) firstAt.set(value, index);
    else yield `${section} item ${index + 1} has the same ${member} as item ${first + 1}`;
  }
}

/** A file that is missing holds nothing. Throws a ConfigError that names the place of each problem. */
export function loadKeysFile({ API_KEYS_FILE: path, API_KEY_TIERS: tiers }: KeysFileConfig): KeysFile {
  const text = readText(path) ?? '{}';
  // A full disk leaves an empty file, which must not lift every revocation.
  if (text.trim() === '') throw new ConfigError([`${path} is empty; write {} in it if there are no keys`]);
  const json = parseJson({ text, source: path, fractionsAsText: true });
  // The version comes first, since the members of a later format would only be reported as unknown.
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
    ...repeats('keys', 'id', ids(keys)),
    ...repeats('keys', 'hash', hashes),
    ...repeats('plans', 'id', ids(plans)),
    ...repeats('revocations', 'value', revoked),
  ];
  if (problems.length > 0) throw firstProblems(problems.map((problem) => `${path}: ${problem}`));
  return { keys, plans, revocations };
}
