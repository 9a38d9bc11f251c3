import { formatDuration } from '../values/duration.js';
import { isBareNumber, readWholeNumber } from '../values/formats.js';

// These checks detect numbers that were probably written in the wrong unit. Each takes a value's original text, and
// returns a warning or undefined. The caller prepends the setting's name to the warning. A value with an explicit unit
// is trusted, so an operator can silence a warning by adding the unit.

/**
 * A tinybar amount below this (0.01 HBAR) gets a warning. It would barely cover one transaction, so the operator
 * probably meant HBAR.
 */
const FEW_TINYBARS = 1_000_000n;
/**
 * A tinybar amount of at least this (100 million HBAR) gets a warning. The operator probably wrote it in weibar, the
 * 18-decimal unit that Ethereum tools use, in which the same number is only 0.01 HBAR.
 */
const MANY_TINYBARS = 10n ** 16n;
const MANY_HBARS = 100_000n;
const HOUR_MS = 3_600_000;

/** Parses a whole number that has no unit. Returns 0 for any other text. */
const unitlessNumber = (text: string): bigint => (isBareNumber(text) ? readWholeNumber(text) : undefined) ?? 0n;

const inHbar = (amount: bigint, decimals: number): string => {
  const digits = String(amount).padStart(decimals + 1, '0');
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`.replace(/\.?0*$/, ' HBAR');
};

export function tinybarWarning(text: string): string | undefined {
  // An amount with a unit normally gets no warning. But an HBAR amount this large suggests that the operator appended
  // "HBAR" to a number of tinybar without converting it.
  const hbars = unitlessNumber(/^(\S+?)\s*hbar$/i.exec(text)?.[1] ?? '');
  if (hbars * 10n ** 8n >= MANY_TINYBARS) return hbarWarning(String(hbars));
  const amount = unitlessNumber(text);
  if (amount === 0n || (amount >= FEW_TINYBARS && amount < MANY_TINYBARS)) return undefined;
  const meant = amount < FEW_TINYBARS ? `HBAR, write ${amount} HBAR` : `weibar, write ${inHbar(amount, 18)}`;
  return `is ${amount} tinybar, which is ${inHbar(amount, 8)}; if you meant ${meant}`;
}

export function hbarWarning(text: string): string | undefined {
  const amount = unitlessNumber(text);
  return amount < MANY_HBARS ? undefined : `is ${amount} HBAR; if you meant tinybar, write ${inHbar(amount, 8)}`;
}

function secondsSuggestion(ms: number): string {
  const understood = ms < 1000 ? '' : `, which is ${formatDuration(ms)}`;
  return `is ${ms} milliseconds${understood}; if you meant seconds, write ${formatDuration(ms * 1000)}`;
}

/**
 * Warns if a spending limit's period has no unit and is under an hour. A number without a unit is read as milliseconds,
 * so the operator probably meant seconds: 86400 is 86.4 seconds, not a day.
 */
export function windowWarning(text: string): string | undefined {
  const ms = Number(unitlessNumber(text));
  if (ms === 0 || ms >= HOUR_MS) return undefined;
  const roundAsSeconds = ms % 3600 === 0 && ms % 60_000 !== 0;
  if (ms % 1000 !== 0 || roundAsSeconds) return secondsSuggestion(ms);
  const window = formatDuration(ms);
  return `is ${ms} milliseconds, so the limit starts afresh every ${window}; if you mean that, write ${window}`;
}

/**
 * Warns if a duration without a unit, which is read as milliseconds, was probably meant as seconds. For example, 30
 * gets a warning if the default is 10s. The test: the number is not a multiple of 1000, and it is either under 50 or
 * closer to the default (by ratio) when read as seconds.
 */
export function durationWarning(text: string, defaultMs: number): string | undefined {
  const ms = Number(unitlessNumber(text));
  return ms % 1000 !== 0 && ms < Math.max(50, defaultMs / Math.sqrt(1000)) ? secondsSuggestion(ms) : undefined;
}
