import * as z from 'zod';
import { format, readWholeNumber } from './formats.js';
import type { Format } from '../setting.js';

const UNITS = [
  { symbol: 'd', ms: 86_400_000, spellings: /^(?:d|days?)$/i },
  { symbol: 'h', ms: 3_600_000, spellings: /^(?:h|hrs?|hours?)$/i },
  // Case-sensitive, because a capital M on its own could mean months.
  { symbol: 'm', ms: 60_000, spellings: /^(?:m|[Mm]in(?:ute)?s?)$/ },
  { symbol: 's', ms: 1000, spellings: /^(?:s|secs?|seconds?)$/i },
  { symbol: 'ms', ms: 1, spellings: /^(?:ms|milliseconds?)$/i },
];

/**
 * Matches one number and its unit. At most two decimals are allowed, because 1.000s is 1,000 seconds in some locales.
 */
const PART = /(\d+(?:_\d+)*)(?:\.(\d\d?))?\s*([a-z]+)\s*/giy;

/** Parses a duration such as 24h, 1h30m or 1.5 days into milliseconds. Returns undefined if the text is invalid. */
export function readDuration(text: string): number | undefined {
  let [totalMs, read] = [0, 0];
  for (const [part, whole = '', decimals = '', unit = ''] of text.matchAll(PART)) {
    const unitMs = UNITS.find(({ spellings }) => spellings.test(unit))?.ms ?? NaN;
    totalMs += (Number(whole.replaceAll('_', '') + decimals.padEnd(2, '0')) * unitMs) / 100;
    read += part.length;
  }
  return read > 0 && read === text.length && Number.isSafeInteger(totalMs) ? totalMs : undefined;
}

/** Formats milliseconds without rounding, as text that `readDuration` can parse: 5_400_000 is 90m, 86_400 is 86.4s. */
export function formatDuration(ms: number): string {
  const { symbol = 'ms', ms: unitMs = 1 } = UNITS.find((unit) => ms > 0 && ms % unit.ms === 0) ?? {};
  return symbol === 'ms' && ms > 1000 && ms % 10 === 0 ? `${ms / 1000}s` : `${ms / unitMs}${symbol}`;
}

/** Every parser created by `duration`. Used to find the settings that are durations, to warn about a wrong unit. */
export const durationFormats = z.registry();

/**
 * Creates a format that parses a duration into milliseconds. A number without a unit is read as milliseconds. The
 * default maximum is the longest delay that a Node.js timer supports.
 */
export function duration(minMs: number, maxMs = 2 ** 31 - 1): Format<number> {
  const range = `from ${formatDuration(minMs)} to ${formatDuration(maxMs > 86_400_000 ? maxMs - (maxMs % 86_400_000) : maxMs)}`;
  const read = format(`a duration ${range}, with its unit (ms, s, m, h or d) or in milliseconds`, (value) => {
    const ms = readDuration(value) ?? Number(readWholeNumber(value));
    return ms >= minMs && ms <= maxMs ? ms : undefined;
  });
  durationFormats.add(read);
  return read;
}
