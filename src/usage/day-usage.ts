import * as z from 'zod';
import { addTotals, decodeTotals, encodeTotals, GROUPINGS, rowIn, type Grouping, type Totals } from './totals.js';
import { incrementsOf, type Fee, type Increment } from './usage-store.js';

const DIGITS = z.string().regex(/^\d+$/);
const ROWS = z.array(z.tuple([z.string(), z.string().regex(/^\d+( \d+){4}$/)]));

/** One line of a usage file. docs/storage.md describes the two kinds. */
const lineSchema = z.union([
  z.object({ key: ROWS, plan: ROWS, cursors: z.record(z.string(), DIGITS) }),
  z.object({
    payer: z.string(),
    fees: z.array(
      z.object({
        atNanos: DIGITS.transform(BigInt),
        amountTinybars: DIGITS.transform(BigInt),
        transactions: z.number(),
        rows: z.object({ key: z.string(), plan: z.string() }),
      }),
    ),
  }),
]);

function parseLine(text: string): z.output<typeof lineSchema> | undefined {
  try {
    return lineSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Writes a payer's fees as a line of a usage file. */
export const feesLine = (payer: string, fees: Fee[]): string =>
  JSON.stringify({ payer, fees }, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member));

/** The usage of one day, in memory. It can be read from the lines of a usage file, and written as one such line. */
export class DayUsage {
  readonly rows: Record<Grouping, Map<string, Totals>> = { key: new Map(), plan: new Map() };

  /** @param cursors For each payer, the consensus time of the last fee that has been added. */
  constructor(readonly cursors = new Map<string, bigint>()) {}

  add(increments: Increment[]): this {
    for (const { by, id, totals } of increments) addTotals(rowIn(this.rows[by], id), totals);
    return this;
  }

  /** Adds the lines of a usage file. Skips a line that cannot be parsed, such as one that a crash cut short. */
  addLines(text: string): this {
    for (const lineText of text.split('\n')) {
      const line = lineText === '' ? undefined : parseLine(lineText);
      if (!line) continue;
      if ('fees' in line) {
        for (const fee of line.fees) if (this.#advance(line.payer, fee.atNanos)) this.add(incrementsOf(fee));
        continue;
      }
      for (const by of GROUPINGS)
        for (const [id, totals] of line[by]) addTotals(rowIn(this.rows[by], id), decodeTotals(totals));
      for (const [payer, atNanos] of Object.entries(line.cursors)) this.#advance(payer, BigInt(atNanos));
    }
    return this;
  }

  toLine(): string {
    const encode = (by: Grouping): string[][] => [...this.rows[by]].map(([id, totals]) => [id, encodeTotals(totals)]);
    const cursors = Object.fromEntries([...this.cursors].map(([payer, atNanos]) => [payer, String(atNanos)]));
    return JSON.stringify({ key: encode('key'), plan: encode('plan'), cursors });
  }

  /**
   * Moves a payer's cursor forward to `atNanos`. Returns false if the cursor is already there or later, which means that
   * the fee at that time has been added before. After a crash, the relay reads and writes the last fees a second time.
   */
  #advance(payer: string, atNanos: bigint): boolean {
    if (atNanos <= (this.cursors.get(payer) ?? 0n)) return false;
    this.cursors.set(payer, atNanos);
    return true;
  }
}
