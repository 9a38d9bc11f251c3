import { distance } from 'fastest-levenshtein';
import { HIERO_SETTINGS, hieroKindsWithoutEffect } from './hiero-settings.js';
import { schema } from './schema.js';

/** Not settings, and not mistakes. Many other programs read REDIS_URI. */
const FAMILIAR = { file: /^NODE_ENV$/, environment: /^REDIS_URI$/ };
/** Settings whose loss costs only comfort or speed. Every other one is taken to limit money or access. */
const HARMLESS = /^(?:LOG|PRETTY|DEVNET|SDK|CACHE)_|_(?:TIMEOUT|INTERVAL|TTL)(?:_MS)?$/;
/** Nobody else's variable starts like this, and whoever sets one means to limit spending. */
const BUDGET_FAMILY = /^HBAR_?(?:RATE|LIMIT|SPENDING|BUDGET)/i;

const letters = (name: string): string => name.toUpperCase().replace(/[^A-Z\d]/g, '');
const words = (name: string): string[] => name.toUpperCase().match(/[A-Z]+|\d+/g) ?? [];
const sameItems = (one: string[], other: string[]): boolean => one.toSorted().join() === other.toSorted().join();

/** Slips of the hand between two names. Letter case, separators and the order of words count for nothing. */
function slips(name: string, known: string): number {
  if (sameItems(words(name), words(known))) return 0;
  const [typed, meant] = [letters(name), letters(known)];
  const edits = distance(typed, meant);
  const swapped = edits === 2 && sameItems(typed.split(''), meant.split(''));
  return swapped ? 1 : edits;
}

interface Guess {
  meant: string;
  /** Too near to be anything but a mistake. */
  certain: boolean;
}

function guess(name: string, inFile: boolean): Guess | undefined {
  const known = [...Object.keys(schema.shape), ...HIERO_SETTINGS];
  const ranked = known.map((meant) => ({ meant, count: slips(name, meant) }));
  const { meant, count } = ranked.reduce((best, next) => (next.count < best.count ? next : best));
  const { length } = letters(meant);
  // The environment is full of other programs' variables, so a name there must come nearer.
  if (count <= (inFile ? Math.floor(length / 6) : Math.min(2, Math.floor(length / 8)))) return { meant, certain: true };
  if (BUDGET_FAMILY.test(name))
    return { meant: count <= length / 4 ? meant : 'HBAR_RATE_LIMIT_TINYBAR', certain: true };
  return inFile && count <= length / 3 ? { meant, certain: false } : undefined;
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
