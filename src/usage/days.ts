/** A day in UTC, written as YYYY-MM-DD. Such strings sort in the order of time. */
export type Day = string;

export const DAY_MS = 86_400_000;

export const dayOf = (timeMs: number): Day => new Date(timeMs).toISOString().slice(0, 10);

export const firstOfMonth = (day: Day): Day => `${day.slice(0, 8)}01`;

/** Whether the text is a day that exists. `Date.parse` alone would accept February 30, and read it as a day in March. */
export const isDay = (text: string): boolean =>
  /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text)) && dayOf(Date.parse(text)) === text;

/** Lists the days from `from` to `to`, including both. */
export function daysBetween(from: Day, to: Day): Day[] {
  const days: Day[] = [];
  for (let timeMs = Date.parse(from); timeMs <= Date.parse(to); timeMs += DAY_MS) days.push(dayOf(timeMs));
  return days;
}

/** Returns the time at which a day's usage is deleted, which is `retentionDays` after the day has ended. */
export const keptUntilMsOf = (day: Day, retentionDays: number): number =>
  Date.parse(day) + (retentionDays + 1) * DAY_MS;

/** Returns the oldest day whose usage is still kept. */
export const oldestKeptDay = (nowMs: number, retentionDays: number): Day => dayOf(nowMs - retentionDays * DAY_MS);
