import { ConfigError } from '../config-error.js';
import { withoutQuotes } from './env-value.js';
import { FILE_NOTES, type Environment, type FileNotes } from '../load-config.js';
import { parseEnv, type EnvEntry } from './parse-env.js';
import { readText } from '../files/read-text.js';
import { settingNamed } from './setting-named.js';
import { settingInfo } from '../setting.js';

const DEFAULT_FILE = '.env';
/** A file that is no settings file at all has a fault on every line. */
const MAX_FAULTS = 20;

/** A secret may hold a `#`. Any other value ends at one that starts a comment, or that its format cannot hold. */
function withoutComment(entry: EnvEntry): EnvEntry {
  const { name, value, beforeHash } = entry;
  const setting = settingNamed(name);
  if (!beforeHash || !setting || settingInfo.get(setting)?.secret === true) return entry;
  return /#\s/.test(value) || !setting.safeParse(value).success ? { ...entry, ...beforeHash } : entry;
}

/** Other programs' entries in a shared file are theirs to judge. */
function doubtAbout({ name, value, doubt, semicolon }: EnvEntry, earlier: EnvEntry | undefined): string | undefined {
  const setting = settingNamed(name);
  if (!setting) return undefined;
  if (earlier && earlier.value !== '' && earlier.value !== value) {
    return `has another value on line ${earlier.line}; keep one of them`;
  }
  if (semicolon && settingInfo.get(setting)?.secret === true && setting.safeParse(`${value};`).success) {
    return 'ends in a ; that may be part of it; remove it, or put the value in quotes';
  }
  return doubt;
}

/**
 * The variables over the settings file at `path`, or over .env if there is one. What is wrong with the file's lines
 * is left for `loadConfig` to throw, so that it is listed together with what is wrong with the values.
 */
export function readEnvironment(variables: Readonly<Record<string, string | undefined>>, path?: string): Environment {
  const source = path ?? DEFAULT_FILE;
  const text = readText(source);
  if (text === undefined && path !== undefined) throw new ConfigError([`${path}: no such file`]);
  const { entries, faults } = parseEnv(text ?? '');
  const placeOf = (line: number): string => `${source}: line ${line}`;

  const written = new Map<string, EnvEntry>();
  for (const entry of entries.map(withoutComment)) {
    const doubt = doubtAbout(entry, written.get(entry.name));
    if (doubt !== undefined) faults.push({ line: entry.line, cause: `${entry.name} ${doubt}` });
    written.set(entry.name, entry);
  }
  faults.sort((one, other) => one.line - other.line);
  const problems = faults.slice(0, MAX_FAULTS).map(({ line, cause }) => `${placeOf(line)}: ${cause}`);
  if (faults.length > MAX_FAULTS) problems.push(`${source}: ${faults.length - MAX_FAULTS} more lines cannot be read`);

  const settings = new Map<string, string>();
  for (const [name, value] of Object.entries(variables)) {
    if (value !== undefined) settings.set(name, withoutQuotes(value));
  }
  const places = new Map<string, string>();
  const notes: FileNotes = { places, problems, warnings: [] };
  // A failed export leaves an empty file, and no settings at all would start the devnet.
  if (text?.trim() === '') notes.warnings.push(`${source} is empty`);
  for (const { name, value, line } of written.values()) {
    if (!settings.has(name)) {
      settings.set(name, value);
      places.set(name, placeOf(line));
    } else if (settings.get(name) === '' && value !== '' && settingNamed(name)) {
      // Compose passes an unset variable on as an empty one, and nobody means that to drop a limit.
      notes.warnings.push(`${placeOf(line)}: ${name} is empty in the environment, which wins, so its default applies`);
    }
  }
  return { ...Object.fromEntries(settings), [FILE_NOTES]: notes };
}
