import type { Command } from 'commander';
import type { BudgetShape, Sent, SpendingShape } from '../admin/report-shapes.js';
import { columns } from './print.js';
import { facts, hbar } from './remote/layout.js';
import { standingFacts } from './remote/plan-lines.js';
import { remoteAction, withRemoteOptions } from './remote/remote-command.js';

const MODES = { enforcing: 'enforcing', shadow: 'shadow: it refuses nothing', off: 'off: spending is only measured' };

export function define(command: Command): void {
  withRemoteOptions(command).action(
    remoteAction(async (relay) => {
      const budget = await relay.send<Sent<BudgetShape>>('GET', ['budget']);
      const spending = await relay.send<Sent<SpendingShape>>('GET', ['spending']);
      const { byTier, recoveredTinybars, refusals } = spending;
      const lines = [
        ...facts([
          ['Mode', MODES[budget.mode]],
          ...standingFacts(budget),
          [
            'Open holds',
            budget.openHolds > 0
              ? `${budget.openHolds}, the oldest for ${Math.round(budget.oldestHoldAgeMs / 1000)} s`
              : null,
          ],
          [
            'Refusals',
            Object.entries(refusals)
              .map(([kind, count]) => `${kind}: ${count}`)
              .join(', '),
          ],
          ['Waiting', budget.books === 'missing' ? "for this window's spending to be read back from the mirror" : null],
        ]),
        '',
        ...columns([
          ['Tier', 'Spent (HBAR)', 'Plans'],
          ...Object.entries(byTier).map(([tier, { spentTinybars, plans }]) => [
            tier,
            hbar(spentTinybars),
            String(plans),
          ]),
          ...(recoveredTinybars === '0' ? [] : [['From the mirror', hbar(recoveredTinybars)]]),
        ]),
      ];
      return { answer: { ...budget, ...spending }, lines };
    }),
  );
}
