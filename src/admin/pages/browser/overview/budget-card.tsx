import type { VNode } from 'preact';
import type { Budget } from '../api/shapes.js';
import { duration, hbar, hbarAmount, moment, share, toneOf } from '../widgets/figures.js';
import { Card, Facts, type Fact } from '../widgets/layout.js';

const SHARED_LIMIT_NAMES = {
  reserve: 'Open to BASIC plans',
  basic_hourly: 'BASIC plans, this hour',
  basic_large: 'Large BASIC sends',
};

/** Draws a semicircle that shows how much of the budget is spent, or reserved for transactions in flight. */
function Gauge({ budget }: { budget: Budget }): VNode {
  const { limitTinybars: limit, spentTinybars: spent, heldTinybars: held } = budget;
  const used = limit === null ? 0 : share(Number(spent) + Number(held), limit);
  const arc = (part: number, name: string): VNode => (
    <path class={name} d="M 20 110 A 100 100 0 0 1 220 110" pathLength={1} stroke-dasharray={`${part} 2`} />
  );
  // Round down, so that the gauge shows 100% only when nothing is left.
  const percent = used > 0 && used < 0.001 ? '<0.1%' : `${Math.floor(used * 1000) / 10}%`;
  const figure = limit === null ? 'Off' : percent;
  const caption = limit === null ? 'spending is only measured' : `of ${hbar(limit)} HBAR used`;
  const tone = budget.usedUp ? 'bad' : toneOf(used);
  return (
    <svg class={`gauge ${tone}`} viewBox="0 0 240 116" role="img" aria-label={`${figure} ${caption}`}>
      {arc(1, 'track')}
      {arc(used, 'held')}
      {arc(limit === null ? 0 : share(spent, limit), 'spent')}
      <text class="figure" x={120} y={86} text-anchor="middle">
        {figure}
      </text>
      <text x={120} y={107} text-anchor="middle">
        {caption}
      </text>
    </svg>
  );
}

export function BudgetCard({ budget, nowMs }: { budget: Budget; nowMs: number }): VNode {
  const { spentTinybars, heldTinybars, remainingTinybars, openHolds, resetsAt, tinybarsPerHour, runsOutAt } = budget;
  const runsOut = runsOutAt ? `in ${duration(Date.parse(runsOutAt) - nowMs)}` : 'not before the reset';
  const facts: Fact[] = [
    ['Spent', hbarAmount(spentTinybars)],
    [openHolds > 0 ? `Held, for ${openHolds} in flight` : 'Held', hbarAmount(heldTinybars)],
    ['Remaining', hbarAmount(remainingTinybars)],
    ['Recent rate', `${hbar(tinybarsPerHour)} HBAR an hour`],
    ['Runs out', remainingTinybars !== null && !budget.usedUp && runsOut],
    ['Resets in', duration(Date.parse(resetsAt) - nowMs)],
    ...budget.sharedLimits.map((shared): Fact => [
      SHARED_LIMIT_NAMES[shared.limit],
      shared.usedUp ? 'used up' : `${hbar(shared.remainingTinybars ?? '0')} HBAR left`,
    ]),
  ];
  return (
    <Card title="Budget" note={`Until ${moment(resetsAt)}`} size="third">
      <Gauge budget={budget} />
      <Facts facts={facts} />
    </Card>
  );
}
