import type { VNode } from 'preact';
import type { UsageReport } from '../api/shapes.js';
import { hrefWith, useRoute } from '../shell/route.js';
import { axisMaximum, ChartFrame, QUARTERS } from '../widgets/chart-frame.js';
import { utc } from '../widgets/figures.js';
import { formatMeasure, formatTotal, isMeasure, MEASURES, type Measure } from './measures.js';

export const DAY_MS = 86_400_000;
const MAX_BAR_WIDTH = 48;

function DailyBars({ report: { from, to, days }, measure }: { report: UsageReport; measure: Measure }): VNode {
  const indexOf = (day: string): number => (Date.parse(day) - Date.parse(from)) / DAY_MS;
  const dayCount = indexOf(to) + 1;
  const centreOf = (index: number): number => (index + 0.5) / dayCount;
  const labelled = new Set(QUARTERS.map((part) => Math.round(part * (dayCount - 1))));
  const xLabels = [...labelled].map((index) => ({
    position: centreOf(index),
    text: utc(Date.parse(from) + index * DAY_MS, 'day'),
  }));

  const highest = Math.max(0, ...days.map((day) => Number(day[measure])));
  // For a count, choose a maximum whose quarters are whole numbers.
  const yMaximum =
    measure === 'spentTinybars' ? axisMaximum(highest || 1e8) : 4 * axisMaximum(Math.max(1, highest / 4));
  return (
    <ChartFrame
      label={`${MEASURES[measure]} for each day from ${from} to ${to}, at most ${formatMeasure(measure, highest)}`}
      height={240}
      yMaximum={yMaximum}
      formatY={(value) => formatMeasure(measure, value)}
      xLabels={xLabels}
    >
      {({ x, y }) => {
        const width = Math.max(1, Math.min(MAX_BAR_WIDTH, (0.7 * (x(1) - x(0))) / dayCount));
        return days.map((day) => {
          const top = y(Number(day[measure]));
          const left = x(centreOf(indexOf(day.day))) - width / 2;
          return (
            <rect key={day.day} class="day" x={left} y={top} width={width} height={y(0) - top} rx={2}>
              <title>{`${day.day}: ${formatTotal(measure, [day])}`}</title>
            </rect>
          );
        });
      }}
    </ChartFrame>
  );
}

/** Shows the total of each measure. Choosing a total draws that measure as a bar for each day. */
export function UsageChart({ report }: { report: UsageReport }): VNode {
  const { chart } = useRoute().query;
  const shown = isMeasure(chart) ? chart : 'spentTinybars';
  return (
    <>
      <div class="totals" role="group" aria-label="Totals, and what to chart">
        {(Object.keys(MEASURES) as Measure[]).map((measure) => (
          <a key={measure} href={hrefWith({ chart: measure })} aria-current={measure === shown ? 'true' : undefined}>
            <span class="note">{MEASURES[measure]}</span> <strong>{formatTotal(measure, report.days)}</strong>
          </a>
        ))}
      </div>
      <DailyBars report={report} measure={shown} />
    </>
  );
}
