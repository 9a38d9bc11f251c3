import { scalar } from '../../config/files/json-fields.js';
import { readTime } from '../../config/keys/keys-records.js';
import { format, integer } from '../../config/values/formats.js';
import { AdminError } from './admin-error.js';

const DAY_MS = 86_400_000;
const TIME_FORMS = 'a date such as 2030-01-31, a time with its zone such as 2030-01-31T12:00:00Z, or Unix time';

/** Parses a time in a query string, where an unescaped `+` before the time zone has become a space. */
const readStart = (text: string): number | undefined => readTime(text.replace(/(:[\d.]+) (\d\d:?\d\d)$/, '$1+$2'));

/** Parses the end of a time range. A date stands for the last millisecond of that day. */
function readEnd(text: string): number | undefined {
  const timeMs = readStart(text);
  return timeMs !== undefined && /^\d{4}-\d\d-\d\d$/.test(text) ? timeMs + DAY_MS - 1 : timeMs;
}

/** The query parameters that select a page of a list. */
export const pageParameters = {
  offset: scalar(integer(0)).default(0),
  limit: scalar(integer(1, 10_000)).default(1000),
};

/** The query parameters that select a range of time. Both ends are included. */
export const rangeParameters = {
  from: scalar(format(TIME_FORMS, readStart)).optional(),
  to: scalar(format(TIME_FORMS, readEnd)).optional(),
};

/** Returns a test of whether a time lies in the range. Throws a 400 error if the range ends before it starts. */
export function rangeTest({
  from = -Infinity,
  to = Infinity,
}: {
  from?: number;
  to?: number;
}): (timeMs: number) => boolean {
  if (from > to) throw new AdminError(400, 'from must not be later than to');
  return (timeMs) => from <= timeMs && timeMs <= to;
}
