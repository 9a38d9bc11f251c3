/** Tinybar as HBAR for the eye: four decimals, or four digits of a smaller amount. The reports are exact. */
export function hbar(tinybars: string | number): string {
  const amount = Number(tinybars) / 1e8;
  return amount.toLocaleString('en', amount < 0.1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 4 });
}

/** From 0 to 1. Anything is all of nothing. */
export function share(part: string | number, whole: string | number): number {
  return Number(part) === 0 ? 0 : Math.min(1, Number(part) / Number(whole));
}

export function toneOf(used: number): string {
  return used >= 0.9 ? 'bad' : used >= 0.75 ? 'warn' : 'accent';
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (minutes === 0) return `${seconds} s`;
  if (hours === 0) return `${minutes} min`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}

/** In UTC, as the windows and the logs are. */
export function utc(time: string | number, part: 'day' | 'minute' | 'second' | 'whole'): string {
  const [from, to] = { day: [0, 10], minute: [11, 16], second: [11, 19], whole: [0, 19] }[part];
  return new Date(time).toISOString().slice(from, to).replace('T', ' ');
}
