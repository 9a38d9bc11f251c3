import * as z from 'zod';
import { format, readWholeNumber } from './formats.js';
import type { Format } from '../setting.js';

const UNITS = [
  { symbol: 'd', ms: 86_400_000, spellings: /^(?:d|days?)$/i },
  { symbol: 'h', ms: 3_600_000, spellings: /^(?:h|hrs?|hours?)$/i },
  // A capital M may be a month.
  { symbol: 'm', ms: 60_000, spellings: /^(?:m|[Mm]in(?:ute)?s?)$/ },
  { symbol: 's', ms: 1000, spellings: /^(?:s|secs?|seconds?)$/i },
  { symbol: 'ms', ms: 1, spellings: /^(?:ms|milliseconds?)$/i },
];

/** At most two decimals, since 1.000s may be a thousand seconds. */
const PART = /(\d+(?:_\d+)*)(?:\.(\d\d?))?\s*([a-z]+)\s*/giy;

/** Milliseconds, from text such as 24h, 1h30m or 1.5 days. */
export function readDuration(text: string): number | undefined {
  let [totalMs, read] = [0, 0];
  for (const [part, whole = '', decimals = '', unit = ''] of text.matchAll(PART)) {
    const unitMs = UNITS.find(({ spellings }) => spellings.test(unit))?.ms ?? NaN;
    totalMs += (Number(whole.replaceAll('_', '') + decimals.padEnd(2, '0')) * unitMs) / 100;
    read += part.length;
  }
  return read > 0 && read === text.length && Number.isSafeInteger(totalMs) ? totalMs : undefined;
}

/** Exact, in a form that `readDuration` reads: 5_400_000 is 90m, and 86_400 is 86.4s. */
export function formatDuration(ms: number): string {
  const { symbol = 'ms', ms: unitMs = 1 } = UNITS.find((unit) => ms > 0 && ms % unit.ms === 0) ?? {};
  return symbol === 'ms' && ms > 1000 && ms % 10 === 0 ? `${ms / 1000}s` : `${ms / unitMs}${symbol}`;
}

/** The formats that `duration` has made. */
export const durationFormats = z.registry();

/** Gives milliseconds, which is also the unit of a bare number. The default maximum is the longest delay of a timer. */
export function duration(minMs: number, maxMs = 2 ** 31 - 1): Format<number> {
  const range = `from ${formatDuration(minMs)} to ${formatDuration(maxMs > 86_400_000 ? maxMs - (maxMs % 86_400_000) : maxMs)}`;
  const read = format(`a duration ${range}, with its unit (ms, s, m, h or d) or in milliseconds`, (value) => {
    const ms = readDuration(value) ?? Number(readWholeNumber(value));
    return ms >= minMs && ms <= maxMs ? ms : undefined;
  });
  durationFormats.add(read);
  return read;
}
