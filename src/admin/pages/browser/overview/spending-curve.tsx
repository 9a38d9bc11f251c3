import type { VNode } from 'preact';
import type { Budget, Spending } from '../api/shapes.js';
import { axisMaximum, ChartFrame, QUARTERS } from '../widgets/chart-frame.js';
import { hbar, share, utc } from '../widgets/figures.js';

/** Draws the cumulative spending over the current budget window, with a projection at the recent rate. */
export function SpendingCurve({
  budget,
  spending,
  nowMs,
}: {
  budget: Budget;
  spending: Spending;
  nowMs: number;
}): VNode {
  const { periodMs } = budget;
  const endMs = Date.parse(budget.resetsAt);
  const startMs = endMs - periodMs;
  let total = Number(spending.recoveredTinybars);
  const points = [{ timeMs: startMs, total }];
  for (const [index, { spentTinybars }] of spending.overTime.entries()) {
    const next = spending.overTime[index + 1];
    total += Number(spentTinybars);
    points.push({ timeMs: next ? Date.parse(next.from) : nowMs, total });
  }

  // Extend the y-axis up to the budget limit only if spending is zero, has reached a fifth of the limit, or is forecast
  // to reach it. Otherwise the curve would be too flat to read.
  const limit = Number(budget.limitTinybars);
  const showLimit = limit > 0 && (total === 0 || total >= limit / 5 || budget.runsOutAt !== null);
  const yMaximum = showLimit && total <= limit ? limit : axisMaximum(total || 1e8);
  const unit = periodMs > 3 * 86_400_000 ? 'day' : periodMs < 600_000 ? 'second' : 'minute';
  const xLabels = QUARTERS.map((position) => ({ position, text: utc(startMs + position * periodMs, unit) }));

  // Project the recent rate forward until the line reaches the end of the window or the top of the chart.
  const perMs = Number(budget.tinybarsPerHour) / 3_600_000;
  const forecastEndMs = perMs > 0 ? Math.min(endMs, nowMs + (yMaximum - total) / perMs) : nowMs;
  const forecastTotal = total + perMs * (forecastEndMs - nowMs);

  return (
    <ChartFrame
      label={`${hbar(total)} HBAR spent so far`}
      height={330}
      yMaximum={yMaximum}
      formatY={hbar}
      xLabels={xLabels}
    >
      {({ x, y }) => {
        const xAt = (timeMs: number): number => x(share(Math.max(0, timeMs - startMs), periodMs));
        const curve = points.map((point) => `${xAt(point.timeMs)},${y(point.total)}`).join(' ');
        return (
          <>
            {showLimit && (
              <>
                <line class="limit" x1={x(0)} x2={x(1)} y1={y(limit)} y2={y(limit)} />
                <text x={x(1)} y={y(limit) - 6} text-anchor="end">
                  limit
                </text>
              </>
            )}
            <polygon class="area" points={`${x(0)},${y(0)} ${curve} ${xAt(nowMs)},${y(0)}`} />
            <polyline class="curve" points={curve} />
            <line class="forecast" x1={xAt(nowMs)} y1={y(total)} x2={xAt(forecastEndMs)} y2={y(forecastTotal)} />
            <circle cx={xAt(nowMs)} cy={y(total)} r={4} />
          </>
        );
      }}
    </ChartFrame>
  );
}
