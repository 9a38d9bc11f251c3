// Every secret setting can also be given as NAME_FILE, the path of a file that holds its value. Docker and Kubernetes
// mount secrets as such files, which keeps them out of the process's environment.

import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { ConfigError } from '../config-error.js';
import { decodeText } from '../files/read-text.js';
import { schema } from '../schema.js';
import { settingInfo } from '../setting.js';
import { spansLinesUnexpectedly, withoutQuotes } from './env-value.js';

/** Maps the name of each secret setting, such as ADMIN_API_KEY, to its file variant, such as ADMIN_API_KEY_FILE. */
export const SECRET_FILE_NAMES: ReadonlyMap<string, string> = new Map(
  Object.entries(schema.shape)
    .filter(([, setting]) => settingInfo.get(setting)?.secret !== undefined)
    .map(([name]) => [name, `${name}_FILE`]),
);

interface ResolvedSecrets {
  /** The settings, with each usable NAME_FILE replaced by NAME. A NAME_FILE that has a problem is left in place. */
  settings: Record<string, string>;
  /** The file that each secret was read from, by the secret's name. */
  paths: Map<string, string>;
  /** Each message starts with the NAME_FILE that it is about, and never quotes the file's contents. */
  problems: string[];
}

/**
 * Describes a path for an error message. An operator may put the secret itself in NAME_FILE by mistake, so the path is
 * shown only if it exists or names an existing folder.
 */
function describePath(path: string): string {
  const folder = dirname(path);
  const isPath = existsSync(path) || (folder !== '.' && folder !== '/' && existsSync(folder));
  return isPath ? path : 'the file';
}

function readBytes(path: string, source: string): Buffer {
  try {
    // Accept only regular files. Reading a pipe or a device could block forever, and SIGHUP reads the file again.
    if (statSync(path).isFile()) return readFileSync(path);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw new ConfigError([`${source} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}`]);
  }
  throw new ConfigError([`${source} is not a regular file`]);
}

/** Returns why a file's text cannot be the value of the setting `name`, or undefined if it can. */
function contentProblem(name: string, value: string): string | undefined {
  // An empty variable means the default. An empty file is more likely a failed export, which must not turn a key off.
  if (value === '') return 'is empty';
  if (new RegExp(`^(?:export\\s+)?${name}\\s*=`).test(value)) return `must hold only the value, without ${name}=`;
  if (/[^\P{Cc}\t\n]/u.test(value)) return 'is not text';
  // ADMIN_API_KEYS may have one entry on each line, without commas.
  if (name === 'ADMIN_API_KEYS') return undefined;
  if (spansLinesUnexpectedly(value)) return 'has several lines; only JSON and lists with commas may span lines';
  return undefined;
}

/** Reads the value of the setting `name` from a file, without surrounding whitespace or quotes. Throws ConfigError. */
function readSecret(name: string, path: string): string {
  const source = `${name}_FILE: ${describePath(path)}`;
  const value = withoutQuotes(decodeText(readBytes(path, source), source)).trim();
  const problem = contentProblem(name, value);
  if (problem !== undefined) throw new ConfigError([`${source} ${problem}`]);
  return value;
}

/**
 * Reads the file that each NAME_FILE setting names. The result can be passed to this function again, which then reports
 * the same problems and reads no other file.
 */
export function resolveSecretFiles(given: Readonly<Record<string, string>>): ResolvedSecrets {
  const settings = new Map(Object.entries(given));
  const paths = new Map<string, string>();
  const problems: string[] = [];
  for (const [name, fileName] of SECRET_FILE_NAMES) {
    const path = given[fileName] ?? '';
    if (path === '') continue;
    try {
      const value = readSecret(name, path);
      // Accept both if they agree, because an entrypoint script may have copied the file into NAME already.
      if (!['', value].includes(given[name] ?? '')) {
        throw new ConfigError([`${fileName} and ${name} are both set, to different values; keep one of them`]);
      }
      settings.set(name, value).delete(fileName);
      paths.set(name, path);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      problems.push(...error.problems);
    }
  }
  return { settings: Object.fromEntries(settings), paths, problems };
}
