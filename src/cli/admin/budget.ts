import type { Command } from 'commander';
import type {
  BudgetShape,
  PayerShape,
  Sent,
  SharedLimitShape,
  SpendingShape,
  StatusShape,
} from '../../admin/report-shapes.js';
import { columns } from '../print.js';
import { facts, hbar, utc } from '../remote/layout.js';
import { spendingFacts } from '../remote/plan-lines.js';
import { remoteAction, withRemoteOptions } from '../remote/remote-command.js';

const MODES = { enforcing: 'enforcing', shadow: 'shadow: it refuses nothing', off: 'off: spending is only measured' };
const SHARED_LIMITS: Record<SharedLimitShape['limit'], { label: string; setting: string }> = {
  reserve: { label: 'BASIC plans', setting: 'HBAR_RESERVE_PERCENT' },
  basic_hourly: { label: 'BASIC hourly', setting: 'HBAR_BASIC_HOURLY_TINYBAR' },
  basic_large: { label: 'BASIC large', setting: 'HBAR_BASIC_LARGE_PERCENT' },
};

/**
 * Returns the output rows that show the spending rate and when the budget will run out. Returns no rows if the relay is
 * an older release that does not report the rate.
 */
function forecastFacts(budget: Partial<Sent<BudgetShape>>): [string, string | null][] {
  const { mode, tinybarsPerHour, runsOutAt, usedUp } = budget;
  if (tinybarsPerHour === undefined) return [];
  const runsOut = runsOutAt ? `at ${utc(runsOutAt)}` : mode === 'off' ? null : 'not before the reset';
  return [
    ['Rate', `${hbar(tinybarsPerHour)} HBAR an hour`],
    ['Runs out', usedUp ? 'USED UP: too little is left for a plain transfer' : runsOut],
  ];
}

/** Returns a row for each limit that BASIC users share. An older release of the relay reports none. */
function sharedLimitFacts({ sharedLimits = [] }: Partial<Sent<BudgetShape>>): [string, string][] {
  return sharedLimits.map(({ limit, usedUp, spentTinybars, limitTinybars }) => {
    const { label, setting } = SHARED_LIMITS[limit];
    return [
      label,
      `${usedUp ? 'USED UP: ' : ''}${hbar(spentTinybars)} of ${hbar(limitTinybars)} HBAR spent (${setting})`,
    ];
  });
}

function payerFact({ accountId, role, balanceTinybars, windowsCovered, problems }: Sent<PayerShape>): [string, string] {
  const balance =
    balanceTinybars === null ? 'has not been read from the mirror' : `holds ${hbar(balanceTinybars)} HBAR`;
  const cover = windowsCovered === null ? '' : `, the budget of ${windowsCovered} windows`;
  const state = problems.length > 0 ? `CANNOT PAY: it ${problems.join(', and ')}` : balance + cover;
  return [role === 'operator' ? 'Operator' : 'Paymaster', `${accountId} ${state}`];
}

export function define(command: Command): void {
  withRemoteOptions(command).action(
    remoteAction(async (relay) => {
      const budget = await relay.send<Sent<BudgetShape>>('GET', ['budget']);
      const spending = await relay.send<Sent<SpendingShape>>('GET', ['spending']);
      const {
        payers = [],
        plansFileInvalid,
        plansWarnings = [],
      } = await relay.send<Partial<Sent<StatusShape>>>('GET', ['status']);
      const { byTier, recoveredTinybars, refusals } = spending;
      const lines = [
        ...facts([
          ['Mode', MODES[budget.mode]],
          ...spendingFacts(budget),
          ...forecastFacts(budget),
          ...sharedLimitFacts(budget),
          ...payers.map(payerFact),
          ['Plans file', plansFileInvalid ? 'has an error, so earlier plans are in force; see the log' : null],
          ...plansWarnings.map((warning): [string, string] => ['Plans file', warning]),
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
      return { answer: { ...budget, ...spending, payers }, lines };
    }),
  );
}
