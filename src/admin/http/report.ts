import type { Context } from 'koa';
import { AdminError } from './admin-error.js';
import { reply, replyWith, toJson } from './reply.js';

const TYPES = ['application/json', 'application/yaml', 'text/csv'];
const OLDER_YAML_TYPES = ['application/x-yaml', 'text/yaml', 'text/x-yaml'];

/** The columns are named, so that an empty list has its header too. */
interface Table<Row> {
  columns: readonly (keyof Row)[];
  rows: readonly Row[];
}

/** Answers as `Accept` asks. CSV is the table, or without one the data as a single row. */
export async function report<Row>(ctx: Context, data: object, table?: Table<Row>): Promise<void> {
  ctx.vary('Accept');
  // A parameter, as in `text/csv; charset=utf-8`, matches only an offer that has it too.
  const [type] = (ctx.accepts([...TYPES, ...OLDER_YAML_TYPES].map((name) => `${name};charset=utf-8`)) || '').split(';');
  if (!type) throw new AdminError(406, `Accept must allow one of ${TYPES.join(', ')}`);

  if (type === 'application/json') {
    reply(ctx, data);
  } else if (type === 'text/csv') {
    const { toCsv } = await import('./to-csv.js');
    const row = data as Record<string, unknown>;
    replyWith(ctx, { type, text: table ? toCsv(table.columns, table.rows) : toCsv(Object.keys(row), [row]) });
  } else {
    const { stringify } = await import('yaml');
    // All text is quoted, since readers of YAML 1.1 take `no` for false and `1:30` for 90.
    const text = stringify(JSON.parse(toJson(data)), { defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN' });
    replyWith(ctx, { type, text });
  }
}
