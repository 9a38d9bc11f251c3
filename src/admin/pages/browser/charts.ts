import type { BudgetShape, Sent, SpendingShape } from '../../report-shapes.js';
import { svg, type Element } from './dom.js';
import { hbar, share, toneOf, utc } from './figures.js';

/** Draws a semicircular gauge that shows how much of the budget is spent, or reserved for transactions in flight. */
export function gauge({ limitTinybars: limit, spentTinybars: spent, heldTinybars: held }: Sent<BudgetShape>): Element {
  const [settled, used] = limit === null ? [0, 0] : [share(spent, limit), share(Number(spent) + Number(held), limit)];
  const arc = (part: number, name: string): Element =>
    svg('path', { class: name, d: 'M 20 110 A 100 100 0 0 1 220 110', pathLength: 1, 'stroke-dasharray': `${part} 2` });
  // Round down, so that the gauge shows 100% only when nothing is left.
  const percent = used > 0 && used < 0.001 ? '<0.1%' : `${Math.floor(used * 1000) / 10}%`;
  const [figure, caption] =
    limit === null ? ['Off', 'spending is only measured'] : [percent, `of ${hbar(limit)} HBAR used`];
  return svg(
    'svg',
    { class: `gauge ${toneOf(used)}`, viewBox: '0 0 240 116', role: 'img', 'aria-label': `${figure} ${caption}` },
    [
      arc(1, 'track'),
      arc(used, 'held'),
      arc(settled, 'spent'),
      svg('text', { class: 'figure', x: 120, y: 86, 'text-anchor': 'middle' }, figure),
      svg('text', { x: 120, y: 107, 'text-anchor': 'middle' }, caption),
    ],
  );
}

/**
 * Rounds `amount` up to 1, 2, 4, 6, 8 or 10 times a power of ten. The result is the maximum of the y-axis, and gives
 * round labels to the gridlines at each quarter.
 */
export function axisMaximum(amount: number): number {
  const power = 10 ** Math.floor(Math.log10(amount));
  return ([1, 2, 4, 6, 8].find((factor) => factor * power >= amount) ?? 10) * power;
}

/** Draws the cumulative spending over the current budget window, with a projection at the recent rate. */
export function spendingCurve(budget: Sent<BudgetShape>, spending: Sent<SpendingShape>, nowMs: number): Element {
  const [left, right, top, bottom] = [52, 780, 18, 314];
  const startMs = Date.parse(budget.resetsAt) - budget.periodMs;
  const steps = spending.overTime;
  let total = Number(spending.recoveredTinybars);
  const totals: [timeMs: number, total: number][] = [[startMs, total]];
  for (const [index, { spentTinybars }] of steps.entries()) {
    const next = steps[index + 1];
    totals.push([next ? Date.parse(next.from) : nowMs, (total += Number(spentTinybars))]);
  }

  // Extend the y-axis up to the budget limit only if spending is zero, has reached a fifth of the limit, or is forecast
  // to reach it. Otherwise the curve would be too flat to read.
  const limit = Number(budget.limitTinybars);
  const showLimit = limit > 0 && (total === 0 || total >= limit / 5 || budget.runsOutAt !== null);
  const yMax = showLimit && total <= limit ? limit : axisMaximum(total || 1e8);
  const x = (timeMs: number): number => left + (right - left) * share(Math.max(0, timeMs - startMs), budget.periodMs);
  const y = (amount: number): number => bottom - ((bottom - top) * amount) / yMax;
  const horizontalLine = (amount: number, name: string): Element =>
    svg('line', { class: name, x1: left, x2: right, y1: y(amount), y2: y(amount) });
  const unit = budget.periodMs > 3 * 86_400_000 ? 'day' : budget.periodMs < 600_000 ? 'second' : 'minute';
  const axes = [0, 0.25, 0.5, 0.75, 1].flatMap((part) => {
    const timeMs = startMs + part * budget.periodMs;
    return [
      horizontalLine(part * yMax, 'rule'),
      svg('text', { x: left - 8, y: y(part * yMax) + 4, 'text-anchor': 'end' }, hbar(part * yMax)),
      svg(
        'text',
        { x: x(timeMs), y: bottom + 20, 'text-anchor': part === 0 ? 'start' : part === 1 ? 'end' : 'middle' },
        utc(timeMs, unit),
      ),
    ];
  });
  // Project the recent rate forward until the line reaches the end of the budget period or the top of the chart.
  const perMs = Number(budget.tinybarsPerHour) / 3_600_000;
  const untilMs = perMs > 0 ? Math.min(startMs + budget.periodMs, nowMs + (yMax - total) / perMs) : nowMs;
  const points = totals.map(([timeMs, amount]) => `${x(timeMs)},${y(amount)}`).join(' ');
  return svg(
    'svg',
    { class: 'chart accent', viewBox: '0 0 784 340', role: 'img', 'aria-label': `${hbar(total)} HBAR spent so far` },
    [
      ...axes,
      ...(showLimit
        ? [horizontalLine(limit, 'limit'), svg('text', { x: right, y: y(limit) - 6, 'text-anchor': 'end' }, 'limit')]
        : []),
      svg('polygon', { class: 'area', points: `${left},${bottom} ${points} ${x(nowMs)},${bottom}` }),
      svg('polyline', { class: 'curve', points }),
      svg('line', {
        class: 'forecast',
        x1: x(nowMs),
        y1: y(total),
        x2: x(untilMs),
        y2: y(total + perMs * (untilMs - nowMs)),
      }),
      svg('circle', { cx: x(nowMs), cy: y(total), r: 4 }),
    ],
  );
}
