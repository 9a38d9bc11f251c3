import { formatDuration } from '../values/duration.js';
import { isBareNumber, readWholeNumber } from '../values/formats.js';

// Each function takes a value as it was written, and gives the rest of a sentence that starts with its name. A value
// that names its unit is taken at its word, which is also how an operator silences the warning.

/** 0.01 HBAR, about the hold of the smallest transaction. */
const FEW_TINYBARS = 1_000_000n;
/** A hundred million HBAR, and 0.01 HBAR in weibar. */
const MANY_TINYBARS = 10n ** 16n;
const MANY_HBARS = 100_000n;
const HOUR_MS = 3_600_000;

const bare = (text: string): bigint => (isBareNumber(text) ? readWholeNumber(text) : undefined) ?? 0n;

const inHbar = (amount: bigint, decimals: number): string => {
  const digits = String(amount).padStart(decimals + 1, '0');
  return `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`.replace(/\.?0*$/, ' HBAR');
};

export function tinybarSlip(text: string): string | undefined {
  // Nobody means this many, so here the unit was added to the old number.
  const hbars = bare(/^(\S+?)\s*hbar$/i.exec(text)?.[1] ?? '');
  if (hbars * 10n ** 8n >= MANY_TINYBARS) return hbarSlip(String(hbars));
  const amount = bare(text);
  if (amount === 0n || (amount >= FEW_TINYBARS && amount < MANY_TINYBARS)) return undefined;
  const meant = amount < FEW_TINYBARS ? `HBAR, write ${amount} HBAR` : `weibar, write ${inHbar(amount, 18)}`;
  return `is ${amount} tinybar, which is ${inHbar(amount, 8)}; if you meant ${meant}`;
}

export function hbarSlip(text: string): string | undefined {
  const amount = bare(text);
  return amount < MANY_HBARS ? undefined : `is ${amount} HBAR; if you meant tinybar, write ${inHbar(amount, 8)}`;
}

function inSeconds(ms: number): string {
  const understood = ms < 1000 ? '' : `, which is ${formatDuration(ms)}`;
  return `is ${ms} milliseconds${understood}; if you meant seconds, write ${formatDuration(ms * 1000)}`;
}

/** For the period of a spending limit. A month in seconds is still under an hour in milliseconds. */
export function windowSlip(text: string): string | undefined {
  const ms = Number(bare(text));
  if (ms === 0 || ms >= HOUR_MS) return undefined;
  const roundAsSeconds = ms % 3600 === 0 && ms % 60_000 !== 0;
  if (ms % 1000 !== 0 || roundAsSeconds) return inSeconds(ms);
  const window = formatDuration(ms);
  return `is ${ms} milliseconds, so the limit starts afresh every ${window}; if you mean that, write ${window}`;
}

/** For a value that is nearer to the default when read as seconds, and is no round number of milliseconds. */
export function durationSlip(text: string, defaultMs: number): string | undefined {
  const ms = Number(bare(text));
  return ms % 1000 !== 0 && ms < Math.max(50, defaultMs / Math.sqrt(1000)) ? inSeconds(ms) : undefined;
}
