// Reads the .env file and merges it with the environment variables. `parse-env.ts` splits the file into entries,
// `env-value.ts` parses the quotes and comments of each value, and this file reports ambiguous entries and merges.
// `secret-files.ts` then reads the secrets that are given as files.

import type { z } from 'zod';
import { ConfigError } from '../config-error.js';
import { withoutQuotes } from './env-value.js';
import { FILE_NOTES, type Environment, type FileNotes } from '../load-config.js';
import { parseEnv, type EnvEntry } from './parse-env.js';
import { resolveSecretFiles, SECRET_FILE_NAMES } from './secret-files.js';
import { readText } from '../files/read-text.js';
import { schema } from '../schema.js';
import { settingInfo } from '../setting.js';
import { text as anyText } from '../values/formats.js';

export const DEFAULT_SETTINGS_FILE = '.env';
/** The maximum number of line errors to report. A file of the wrong kind would have an error on every line. */
const MAX_FAULTS = 20;

const SETTING_SCHEMAS = new Map<string, z.ZodType>([
  ...Object.entries(schema.shape),
  ...[...SECRET_FILE_NAMES.values()].map((name) => [name, anyText] as const),
]);

/** Returns the schema of the setting with this name, or undefined if the relay has no such setting. */
function settingNamed(name: string): z.ZodType | undefined {
  return SETTING_SCHEMAS.get(name);
}

/**
 * Removes a comment that directly follows a value, as in `SERVER_PORT=7546#default`. The `#` counts as a comment if a
 * space follows it, or if the value would otherwise be invalid. Secrets are left unchanged, because they may contain
 * `#`.
 */
function withoutComment(entry: EnvEntry): EnvEntry {
  const { name, value, beforeHash } = entry;
  const setting = settingNamed(name);
  if (!beforeHash || !setting || settingInfo.get(setting)?.secret === true) return entry;
  return /#\s/.test(value) || !setting.safeParse(value).success ? { ...entry, ...beforeHash } : entry;
}

/**
 * Returns a message if the entry is ambiguous, or conflicts with an earlier entry of the same name. Names that are not
 * relay settings are not checked, because the file may be shared with other programs.
 */
function findAmbiguity(
  { name, value, ambiguity, semicolon }: EnvEntry,
  earlier: EnvEntry | undefined,
): string | undefined {
  const setting = settingNamed(name);
  if (!setting) return undefined;
  if (earlier && earlier.value !== '' && earlier.value !== value) {
    return `has another value on line ${earlier.line}; keep one of them`;
  }
  if (semicolon && settingInfo.get(setting)?.secret === true && setting.safeParse(`${value};`).success) {
    return 'ends in a ; that may be part of it; remove it, or put the value in quotes';
  }
  return ambiguity;
}

/**
 * Removes a secret from the settings file's entries if the environment sets it under its other name. For example,
 * ADMIN_API_KEY_FILE in the environment overrides ADMIN_API_KEY in the file, and the other way round.
 */
function dropOverriddenSecrets(fileEntries: Map<string, EnvEntry>, variables: ReadonlyMap<string, string>): void {
  for (const [name, fileName] of SECRET_FILE_NAMES) {
    if (variables.get(fileName)) fileEntries.delete(name);
    if (variables.get(name)) fileEntries.delete(fileName);
  }
}

/**
 * Merges environment variables with the settings file at `path` (by default .env, if it exists). Environment variables
 * take precedence. Secrets that are given as NAME_FILE are read here, so that worker processes all get the same value.
 *
 * Syntax errors in the file are not thrown here. They are stored under `FILE_NOTES`, so that `loadConfig` can report
 * them together with any invalid values.
 */
export function readEnvironment(variables: Readonly<Record<string, string | undefined>>, path?: string): Environment {
  const source = path ?? DEFAULT_SETTINGS_FILE;
  const text = readText(source);
  if (text === undefined && path !== undefined) throw new ConfigError([`${path}: no such file`]);
  const { entries, faults } = parseEnv(text ?? '');
  const locationOf = (line: number): string => `${source}: line ${line}`;

  const fileEntries = new Map<string, EnvEntry>();
  for (const entry of entries.map(withoutComment)) {
    const ambiguity = findAmbiguity(entry, fileEntries.get(entry.name));
    if (ambiguity !== undefined) faults.push({ line: entry.line, cause: `${entry.name} ${ambiguity}` });
    fileEntries.set(entry.name, entry);
  }
  faults.sort((one, other) => one.line - other.line);
  const problems = faults.slice(0, MAX_FAULTS).map(({ line, cause }) => `${locationOf(line)}: ${cause}`);
  if (faults.length > MAX_FAULTS) problems.push(`${source}: ${faults.length - MAX_FAULTS} more lines cannot be read`);

  const settings = new Map<string, string>();
  for (const [name, value] of Object.entries(variables)) {
    if (value !== undefined) settings.set(name, withoutQuotes(value));
  }
  dropOverriddenSecrets(fileEntries, settings);
  const places = new Map<string, string>();
  const notes: FileNotes = { places, problems, warnings: [] };
  // Warn about an empty file. It may be the result of a failed export, and with no settings the relay would start the
  // devnet instead of connecting to a real network.
  if (text?.trim() === '') notes.warnings.push(`${source} is empty`);
  for (const { name, value, line } of fileEntries.values()) {
    if (!settings.has(name)) {
      settings.set(name, value);
      places.set(name, locationOf(line));
    } else if (settings.get(name) === '' && value !== '' && settingNamed(name)) {
      // Docker Compose passes an unset variable as an empty string, which overrides the file's value. Warn, because
      // that could remove a limit by accident.
      notes.warnings.push(
        `${locationOf(line)}: ${name} is empty in the environment, which wins, so its default applies`,
      );
    }
  }

  // Leave unreadable secret files for `loadConfig` to report. A command such as `keys` must work for a user who may not
  // read the operator's key.
  const secrets = resolveSecretFiles(Object.fromEntries(settings));
  for (const [name, secretPath] of secrets.paths) places.set(name, secretPath);
  return { ...secrets.settings, [FILE_NOTES]: notes };
}
