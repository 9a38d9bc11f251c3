import { distance } from 'fastest-levenshtein';
import { HIERO_SETTINGS, hieroKindsWithoutEffect } from './hiero-settings.js';
import { SECRET_FILE_NAMES } from '../env/secret-files.js';
import { schema } from '../schema.js';

/**
 * Names that the typo check skips, listed separately for the settings file and the environment. For example, REDIS_URI
 * resembles REDIS_URL, but many other programs read it.
 */
const IGNORED_NAMES = { file: /^NODE_ENV$/, environment: /^REDIS_URI$/ };
/**
 * Settings that only affect convenience or performance, so a misspelling is a warning. Any other setting is assumed to
 * limit spending or access, so a clear misspelling is an error.
 */
const LOW_RISK_SETTINGS = /^(?:LOG|PRETTY|DEVNET|SDK|CACHE)_|_(?:TIMEOUT|INTERVAL|TTL)(?:_MS)?$/;
/**
 * A variable with this prefix is treated as a misspelt budget setting. No other program uses the prefix, and ignoring
 * the variable would drop a spending limit that the operator intended.
 */
const BUDGET_PREFIX = /^HBAR_?(?:RATE|LIMIT|SPENDING|BUDGET)/i;

/** A name with the normalized forms used to compare it, all of which ignore letter case and separators. */
interface NormalizedName {
  name: string;
  letters: string;
  sortedLetters: string;
  sortedWords: string;
}

function normalizeName(name: string): NormalizedName {
  const words = name.toUpperCase().match(/[A-Z]+|\d+/g) ?? [];
  const letters = words.join('');
  return { name, letters, sortedLetters: letters.split('').sort().join(''), sortedWords: words.toSorted().join() };
}

const SECRET_FILES = new Set(SECRET_FILE_NAMES.values());
const SETTING_NAMES = new Set([...Object.keys(schema.shape), ...SECRET_FILES]);

/**
 * Whether a misspelling of this setting stops the relay. Earlier releases knew neither REDIS_PASSWORD nor the NAME_FILE
 * settings, and started with names that resemble them, so those only get a warning.
 */
const isTypoFatal = (name: string): boolean =>
  !LOW_RISK_SETTINGS.test(name) && !SECRET_FILES.has(name) && name !== 'REDIS_PASSWORD';

const KNOWN = [...new Set([...SETTING_NAMES, ...HIERO_SETTINGS])].map(normalizeName);

/** Returns the edit distance between two names. Two swapped letters count as one edit, and reordered words as none. */
function typoDistance(typed: NormalizedName, known: NormalizedName): number {
  if (typed.sortedWords === known.sortedWords) return 0;
  const edits = distance(typed.letters, known.letters);
  return edits === 2 && typed.sortedLetters === known.sortedLetters ? 1 : edits;
}

/**
 * Returns the known setting that `name` is probably a misspelling of, if there is one. `certain` is true if the name is
 * so close that it can only be a typo.
 */
function guessSetting(name: string, inFile: boolean): { meant: string; certain: boolean } | undefined {
  const typed = normalizeName(name);
  const ranked = KNOWN.map((known) => ({ known, count: typoDistance(typed, known) }));
  const { known, count } = ranked.reduce((best, next) => (next.count < best.count ? next : best));
  const { length } = known.letters;
  // Require a closer match for environment variables than for names in the file, because the environment also holds
  // many variables of other programs.
  if (count <= (inFile ? length / 6 : Math.min(2, length / 8))) return { meant: known.name, certain: true };

  const likely = count <= length / 3 ? known.name : undefined;
  if (BUDGET_PREFIX.test(name)) {
    const completed = KNOWN.find(({ letters }) => letters.startsWith(typed.letters))?.name;
    return { meant: completed ?? likely ?? 'HBAR_RATE_LIMIT_TINYBAR', certain: true };
  }
  return inFile && likely !== undefined ? { meant: likely, certain: false } : undefined;
}

/**
 * Checks the variable names that this relay does not know. Reports likely typos, and settings that only the Hiero relay
 * (another JSON-RPC relay for Hedera) supports. A message about one name starts with that name, so that
 * `withFileLocations` can add its line number.
 */
export function checkUnknownNames(
  names: string[],
  inFile: (name: string) => boolean,
): { problems: string[]; warnings: string[] } {
  const problems: string[] = [];
  const warnings: string[] = [];
  for (const name of names) {
    if (SETTING_NAMES.has(name) || HIERO_SETTINGS.has(name)) continue;
    if (IGNORED_NAMES[inFile(name) ? 'file' : 'environment'].test(name)) continue;
    const { meant = '', certain } = guessSetting(name, inFile(name)) ?? {};
    const withoutSuffix = name.replace(/_FILE$/, '');
    if (certain && SETTING_NAMES.has(meant) && isTypoFatal(meant)) {
      problems.push(`${name} is not a setting; did you mean ${meant}? Correct it or remove it`);
    } else if (SETTING_NAMES.has(withoutSuffix)) {
      warnings.push(`${name} is ignored, because only secrets can be given as files; set ${withoutSuffix} instead`);
    } else if (!SETTING_NAMES.has(meant)) {
      if (inFile(name)) warnings.push(`${name} is not a setting, and is ignored`);
    } else {
      warnings.push(`${name} is not a setting, and is ignored; did you mean ${meant}?`);
    }
  }
  for (const kind of hieroKindsWithoutEffect()) {
    const set = kind.names.filter((name) => names.includes(name));
    if (set.length > 0) warnings.push(`Without effect here: ${set.join(', ')}. ${kind.reason}`);
  }
  return { problems, warnings };
}
