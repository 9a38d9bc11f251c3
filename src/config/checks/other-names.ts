import { distance } from 'fastest-levenshtein';
import { HIERO_SETTINGS, hieroKindsWithoutEffect } from './hiero-settings.js';
import { schema } from '../schema.js';

/** Not settings, and not mistakes. Many other programs read REDIS_URI. */
const FAMILIAR = { file: /^NODE_ENV$/, environment: /^REDIS_URI$/ };
/** Settings whose loss costs only comfort or speed. Every other one is taken to limit money or access. */
const HARMLESS = /^(?:LOG|PRETTY|DEVNET|SDK|CACHE)_|_(?:TIMEOUT|INTERVAL|TTL)(?:_MS)?$/;
/** Nobody else's variable starts like this, and whoever sets one means to limit spending. */
const BUDGET_FAMILY = /^HBAR_?(?:RATE|LIMIT|SPENDING|BUDGET)/i;

/** A name in the forms that are compared, in which letter case and separators count for nothing. */
interface Spelling {
  name: string;
  letters: string;
  sortedLetters: string;
  sortedWords: string;
}

function spell(name: string): Spelling {
  const words = name.toUpperCase().match(/[A-Z]+|\d+/g) ?? [];
  const letters = words.join('');
  return { name, letters, sortedLetters: letters.split('').sort().join(''), sortedWords: words.toSorted().join() };
}

const KNOWN = [...new Set([...Object.keys(schema.shape), ...HIERO_SETTINGS])].map(spell);

/** Slips of the hand between two names. Two letters that changed places are one; the order of words is none. */
function slips(typed: Spelling, known: Spelling): number {
  if (typed.sortedWords === known.sortedWords) return 0;
  const edits = distance(typed.letters, known.letters);
  return edits === 2 && typed.sortedLetters === known.sortedLetters ? 1 : edits;
}

/** `certain` means too near to be anything but a mistake. */
function guess(name: string, inFile: boolean): { meant: string; certain: boolean } | undefined {
  const typed = spell(name);
  const ranked = KNOWN.map((known) => ({ known, count: slips(typed, known) }));
  const { known, count } = ranked.reduce((best, next) => (next.count < best.count ? next : best));
  const { length } = known.letters;
  // The environment is full of other programs' variables, so a name there must come nearer.
  if (count <= (inFile ? length / 6 : Math.min(2, length / 8))) return { meant: known.name, certain: true };

  const likely = count <= length / 3 ? known.name : undefined;
  if (BUDGET_FAMILY.test(name)) {
    const completed = KNOWN.find(({ letters }) => letters.startsWith(typed.letters))?.name;
    return { meant: completed ?? likely ?? 'HBAR_RATE_LIMIT_TINYBAR', certain: true };
  }
  return inFile && likely !== undefined ? { meant: likely, certain: false } : undefined;
}

/** What there is to say about the given names that are not settings. Each message about one name starts with it. */
export function otherNames(
  names: string[],
  inFile: (name: string) => boolean,
): { problems: string[]; warnings: string[] } {
  const problems: string[] = [];
  const warnings: string[] = [];
  for (const name of names) {
    if (Object.hasOwn(schema.shape, name) || HIERO_SETTINGS.has(name)) continue;
    if (FAMILIAR[inFile(name) ? 'file' : 'environment'].test(name)) continue;
    const { meant = '', certain } = guess(name, inFile(name)) ?? {};
    if (!Object.hasOwn(schema.shape, meant)) {
      if (inFile(name)) warnings.push(`${name} is not a setting, and is ignored`);
    } else if (certain && !HARMLESS.test(meant)) {
      problems.push(`${name} is not a setting; did you mean ${meant}? Correct it or remove it`);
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
