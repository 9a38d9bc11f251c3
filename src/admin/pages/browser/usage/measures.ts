import type { UsageDay } from '../api/shapes.js';
import { count, exactHbar, hbar } from '../widgets/figures.js';

/** The quantities that the usage report has for each day, with their names on the page. */
export const MEASURES = {
  spentTinybars: 'HBAR',
  calls: 'Calls',
  units: 'Units',
  transactions: 'Transactions',
  refusals: 'Refusals',
};

export type Measure = keyof typeof MEASURES;

export const isMeasure = (text: string | undefined): text is Measure =>
  text !== undefined && Object.hasOwn(MEASURES, text);

export function formatMeasure(measure: Measure, value: number): string {
  return measure === 'spentTinybars' ? hbar(value) : count(value);
}

/** Formats the sum of a measure over some days. HBAR is not rounded, because operators bill by it. */
export function formatTotal(measure: Measure, days: UsageDay[]): string {
  const total = days.reduce((sum, day) => sum + BigInt(day[measure]), 0n);
  return measure === 'spentTinybars' ? exactHbar(total) : total.toLocaleString('en');
}
