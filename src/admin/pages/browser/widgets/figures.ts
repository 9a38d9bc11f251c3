/**
 * Formats tinybars as HBAR for display, rounded to four decimals, or to four significant digits below 0.1 HBAR. The
 * admin API has the exact amounts.
 */
export function hbar(tinybars: string | number): string {
  const amount = Number(tinybars) / 1e8;
  return amount.toLocaleString('en', amount < 0.1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 4 });
}

/** Returns `part / whole`, capped at 1. If `whole` is zero, the result is 1, unless `part` is zero too. */
export function share(part: string | number, whole: string | number): number {
  return Number(part) === 0 ? 0 : Math.min(1, Number(part) / Number(whole));
}

/** Returns the CSS colour class for the fraction of a limit that has been used. */
export function toneOf(used: number): string {
  return used >= 0.9 ? 'bad' : used >= 0.75 ? 'warn' : 'accent';
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (minutes === 0) return `${seconds} s`;
  if (hours === 0) return `${minutes} min`;
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  return minutes % 60 === 0 ? `${hours} h` : `${hours} h ${minutes % 60} min`;
}

/** Formats a time, or a part of it, in UTC. Budget windows and logs use UTC too. */
export function utc(time: string | number, part: 'day' | 'minute' | 'second' | 'whole'): string {
  const [from, to] = { day: [0, 10], minute: [11, 16], second: [11, 19], whole: [0, 19] }[part];
  return new Date(time).toISOString().slice(from, to).replace('T', ' ');
}

/** Formats a limit or an amount with its unit. Null means that no limit applies. */
export function hbarAmount(tinybars: string | null): string {
  return tinybars === null ? 'no limit' : `${hbar(tinybars)} HBAR`;
}

/** Formats tinybars as HBAR without rounding. */
export function exactHbar(tinybars: string | bigint): string {
  const digits = String(tinybars).padStart(9, '0');
  return `${digits.slice(0, -8)}.${digits.slice(-8)}`.replace(/\.?0+$/, '');
}

export function count(value: number): string {
  return value.toLocaleString('en');
}

/** Formats a time for use in a sentence or a list of facts. */
export function moment(time: string): string {
  return `${utc(time, 'whole')} UTC`;
}
