import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { Context } from 'koa';
import { replyWith, toJson } from '../http/reply.js';
import { acceptedType, toYaml } from '../http/report.js';

/** How many rows are formatted before other requests get a turn. */
const ROWS_PER_PIECE = 100;

/** A report with a list of rows that may be too long to hold in memory, or to format in one go. */
interface LongReport<Row> {
  /** The members that come before the list in JSON and YAML. There must be at least one. CSV leaves them out. */
  head: object;
  listName: string;
  rows: AsyncIterable<Row[]> | Iterable<Row[]>;
  csv: {
    columns: readonly (keyof Row)[];
    /** The columns whose values spreadsheets should read as dates. */
    dateColumns: readonly (keyof Row)[];
    /** Whether any row has a character outside ASCII. The start of the file must say so. */
    hasNonAscii: boolean;
  };
}

async function* piecesOf<Row>({ rows }: LongReport<Row>): AsyncGenerator<Row[]> {
  for await (const group of rows) {
    for (let at = 0; at < group.length; at += ROWS_PER_PIECE) {
      await setImmediate();
      yield group.slice(at, at + ROWS_PER_PIECE);
    }
  }
}

async function* asJson<Row>(report: LongReport<Row>): AsyncGenerator<string> {
  yield `${toJson(report.head).slice(0, -1)},"${report.listName}":[`;
  let separator = '';
  for await (const rows of piecesOf(report)) {
    yield separator + toJson(rows).slice(1, -1);
    separator = ',';
  }
  yield ']}';
}

async function* asYaml<Row>(report: LongReport<Row>): AsyncGenerator<string> {
  yield `${await toYaml(report.head)}${report.listName}:\n`;
  let isEmpty = true;
  for await (const rows of piecesOf(report)) {
    yield await toYaml(rows);
    isEmpty = false;
  }
  if (isEmpty) yield '  []\n';
}

async function* asCsv<Row>(report: LongReport<Row>): AsyncGenerator<string> {
  const { BYTE_ORDER_MARK, csvHeader, csvRows } = await import('../http/to-csv.js');
  const { columns, dateColumns, hasNonAscii } = report.csv;
  yield (hasNonAscii ? BYTE_ORDER_MARK : '') + csvHeader(columns);
  for await (const rows of piecesOf(report)) yield csvRows(columns, rows, dateColumns);
}

/**
 * Streams a report as JSON, YAML or CSV, depending on the `Accept` header. If reading the rows fails midway, the
 * connection is reset, so that the client cannot mistake a part of the report for the whole.
 */
export function reportInPieces<Row>(ctx: Context, report: LongReport<Row>): void {
  const type = acceptedType(ctx);
  const format = type === 'application/json' ? asJson : type === 'text/csv' ? asCsv : asYaml;
  const text = Readable.from(format(report), { objectMode: false });
  text.once('error', () => ctx.res.destroy());
  replyWith(ctx, { type, text });
}
