import type { Router } from '@koa/router';
import { members, optional, scalar } from '../../config/files/json-fields.js';
import { validate } from '../../config/files/validate.js';
import { flag, format, integer, oneOf, text } from '../../config/values/formats.js';
import { dayOf, firstOfMonth, isDay, type Day } from '../../usage/days.js';
import { GENERAL, GROUPINGS, UNATTRIBUTED, type Grouping, type Totals } from '../../usage/totals.js';
import type { UsageQuery, UsageReader, UsageSums } from '../../usage/usage-reader.js';
import type { AdminParts } from '../admin-parts.js';
import { AdminError } from '../http/admin-error.js';
import { reportInPieces } from './report-in-pieces.js';
import type { UsageRow } from './usage-shapes.js';

type Row = Totals & Pick<UsageRow, 'day' | 'id' | 'name'>;

/** The positions of the rows to send: from `start` up to, but not including, `end`. */
interface Page {
  start: number;
  end: number;
}

type Names = ReadonlyMap<string, string | undefined>;

const COLUMNS = ['id', 'name', 'calls', 'units', 'refusals', 'transactions', 'spentTinybars'] as const;
const FIXED_NAMES = new Map([
  [GENERAL, 'General users'],
  [UNATTRIBUTED, 'Not attributed'],
]);
const NAMES_PER_LOOKUP = 200;

const day = format('a day as YYYY-MM-DD', (value) => (isDay(value) ? value : undefined));
const querySchema = members({
  by: optional(scalar(oneOf(...GROUPINGS))),
  from: optional(scalar(day)),
  to: optional(scalar(day)),
  daily: optional(scalar(flag)),
  id: optional(scalar(text)),
  offset: optional(scalar(integer(0))),
  limit: optional(scalar(integer(1))),
});

async function namesOf(by: Grouping, ids: string[], { nameOf }: AdminParts['usage']): Promise<Names> {
  const names = new Map<string, string | undefined>();
  const lookUp = async (id: string): Promise<unknown> => names.set(id, FIXED_NAMES.get(id) ?? (await nameOf(by, id)));
  for (let at = 0; at < ids.length; at += NAMES_PER_LOOKUP)
    await Promise.all(ids.slice(at, at + NAMES_PER_LOOKUP).map(lookUp));
  return names;
}

/** Returns the rows with the most HBAR first. Equal rows are ordered by their units, and then by their ids. */
function sortedRows(totalsById: ReadonlyMap<string, Totals>, names: Names, day?: Day): Row[] {
  return [...totalsById]
    .map(([id, totals]) => ({ day, id, name: names.get(id) ?? null, ...totals }))
    .sort((a, b) => Number(b.spentTinybars - a.spentTinybars) || b.units - a.units || (a.id < b.id ? -1 : 1));
}

/**
 * Yields the rows of a daily report, one day at a time, because a whole year of rows would not fit in memory. `days`
 * comes from an earlier pass that only summed and counted the rows. Its counts tell which days are on this page.
 */
async function* dailyRows(
  reader: UsageReader,
  { query, days, names, page }: { query: UsageQuery; days: UsageSums['days']; names: Names; page: Page },
): AsyncGenerator<Row[]> {
  let position = 0;
  for (const { day, rowCount } of days) {
    if (position >= page.end) return;
    if (position + rowCount > page.start) {
      for await (const { rows } of reader.days({ ...query, from: day, to: day }))
        yield sortedRows(rows, names, day).slice(Math.max(0, page.start - position), page.end - position);
    }
    position += rowCount;
  }
}

export function addUsageRoutes(router: Router, { usage, runtime }: AdminParts): void {
  router.get('/admin/usage', async (ctx) => {
    const given = validate(querySchema, { ...ctx.query }, 'the query');
    const { by = 'key', daily, offset = 0, limit = Infinity, to = dayOf(runtime.clock.now()) } = given;
    const { from = firstOfMonth(to) } = given;
    if (from > to) throw new AdminError(400, `from (${from}) must not be after to (${to})`);
    // The ids of keys are stored in lower case, and the other routes accept them in any case.
    const query = { by, from, to, id: by === 'key' ? given.id?.toLowerCase() : given.id };

    const { rows, days } = await usage.reader.sums(query);
    const names = await namesOf(by, [...rows.keys()], usage);
    const total = daily ? days.reduce((sum, { rowCount }) => sum + rowCount, 0) : rows.size;
    const page = { start: offset, end: offset + limit };
    const { keptFrom } = usage.reader;
    const expired = from < keptFrom && { keptFrom };
    reportInPieces<Row>(ctx, {
      head: { by, from, to, ...expired, total, days: days.map(({ day, totals }) => ({ day, ...totals })) },
      listName: 'usage',
      rows: daily
        ? dailyRows(usage.reader, { query, days, names, page })
        : [sortedRows(rows, names).slice(page.start, page.end)],
      csv: {
        columns: daily ? ['day', ...COLUMNS] : COLUMNS,
        dateColumns: ['day'],
        hasNonAscii: [...names].some(([id, name = '']) => /\P{ASCII}/u.test(id + name)),
      },
    });
  });
}
