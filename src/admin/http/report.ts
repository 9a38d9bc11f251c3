import type { Context } from 'koa';
import { AdminError } from './admin-error.js';
import { reply, replyWith, toJson } from './reply.js';

const TYPES = ['application/json', 'application/yaml', 'text/csv'];
const OLDER_YAML_TYPES = ['application/x-yaml', 'text/yaml', 'text/x-yaml'];

/** The CSV form of a report. The columns are listed explicitly, so that a table without rows still has a header. */
interface Table<Row> {
  columns: readonly (keyof Row)[];
  rows: readonly Row[];
}

/** Returns the media type of a report that the `Accept` header prefers. */
export function acceptedType(ctx: Context): string {
  ctx.vary('Accept');
  // Offer each type with a charset. An `Accept` value with a parameter, such as `text/csv; charset=utf-8`, only matches
  // an offered type that has the same parameter.
  const [type] = (ctx.accepts([...TYPES, ...OLDER_YAML_TYPES].map((name) => `${name};charset=utf-8`)) || '').split(';');
  if (!type) throw new AdminError(406, `Accept must allow one of ${TYPES.join(', ')}`);
  return type;
}

export async function toYaml(data: object): Promise<string> {
  const { stringify } = await import('yaml');
  // Quote every string, because YAML 1.1 parsers read an unquoted `no` as false and `1:30` as 90.
  return stringify(JSON.parse(toJson(data)), { defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN' });
}

/**
 * Sends a report as JSON, YAML or CSV, depending on the `Accept` header. CSV output uses `table` if it is given, and
 * otherwise writes `data` as a single row.
 */
export async function report<Row>(ctx: Context, data: object, table?: Table<Row>): Promise<void> {
  const type = acceptedType(ctx);
  if (type === 'application/json') {
    reply(ctx, data);
  } else if (type === 'text/csv') {
    const { toCsv } = await import('./to-csv.js');
    const row = data as Record<string, unknown>;
    replyWith(ctx, { type, text: table ? toCsv(table.columns, table.rows) : toCsv(Object.keys(row), [row]) });
  } else {
    replyWith(ctx, { type, text: await toYaml(data) });
  }
}
