import { setImmediate } from 'node:timers/promises';
import { Gauge, type Registry } from 'prom-client';
import { InFlight } from '../../cache/in-flight.js';
import { waitAtMost } from '../../scheduling/with-deadline.js';
import type { Budget } from '../create-budget.js';

type Source = Pick<Budget, 'directory' | 'ledger' | 'policy'>;

interface Fullness {
  planId: string;
  ratio: number;
}

/** How many plans the gauge shows, which bounds its number of time series. */
const SHOWN_PLANS = 100;
/** How many plans are read at once, so that a large plans file stalls neither Redis nor the relay. */
const PLANS_PER_READ = 200;
/**
 * A reading of all plans is reused for this long for each plan. With 1,000 plans, each scrape gets new figures. With
 * 100,000 plans, they are read every five minutes.
 */
const REUSE_MS_PER_PLAN = 3;
/** How long a scrape waits for a reading. If the reading takes longer, the scrape shows the previous one. */
const SCRAPE_WAIT_MS = 500;

/** For each of these plans that has spent anything, returns the spent share of its fullest limit. */
async function fullnessOf(planIds: string[], { directory, ledger, policy }: Source): Promise<Fullness[]> {
  const plans = await Promise.all(planIds.map((id) => directory.plans.findConfigured(id)));
  // A limit of 0 belongs to a plan that the operator has blocked or deactivated, and that needs no warning.
  const limits = plans
    .flatMap((plan) => (plan?.active ? policy.planLimits(plan).map((limit) => ({ planId: plan.id, limit })) : []))
    .filter(({ limit }) => limit.limitTinybars > 0n);
  const { usages } = await ledger.usages(limits.map(({ limit }) => limit));
  const ratios = new Map<string, number>();
  for (const [index, { planId, limit }] of limits.entries()) {
    const ratio = Number(usages[index]?.spentTinybars ?? 0n) / Number(limit.limitTinybars);
    if (ratio > (ratios.get(planId) ?? 0)) ratios.set(planId, ratio);
  }
  return [...ratios].map(([planId, ratio]) => ({ planId, ratio }));
}

/** Reads all configured plans. Returns the fullest of them, and how many plans there are. */
async function readFullest(source: Source): Promise<{ fullest: Fullness[]; planCount: number }> {
  const { plans } = source.directory;
  const adminPlanIds = (await plans.adminPlanIds()).filter((id) => !plans.fromFile.has(id));
  const planIds = [...plans.fromFile.keys(), ...adminPlanIds];
  let fullest: Fullness[] = [];
  for (let at = 0; at < planIds.length; at += PLANS_PER_READ) {
    if (at > 0) await setImmediate();
    fullest.push(...(await fullnessOf(planIds.slice(at, at + PLANS_PER_READ), source)));
    fullest = fullest.sort((a, b) => b.ratio - a.ratio).slice(0, SHOWN_PLANS);
  }
  return { fullest, planCount: planIds.length };
}

/**
 * Registers the gauge that shows how full the fullest configured plans are. Its label is the plan's id and not its name,
 * because /metrics needs no key. If the plans cannot be read, the gauge keeps its last values.
 */
export function watchPlanFullness(registry: Registry, budget: () => Source): void {
  const readings = new InFlight<undefined>();
  let reuseUntilMs = 0;
  async function refresh(): Promise<undefined> {
    const { fullest, planCount } = await readFullest(budget());
    reuseUntilMs = performance.now() + planCount * REUSE_MS_PER_PLAN;
    gauge.reset();
    for (const { planId, ratio } of fullest) gauge.set({ planId }, ratio);
  }
  const gauge: Gauge = new Gauge({
    name: 'rpc_relay_hbar_plan_spent_ratio',
    help: `The spent share of a configured plan's fullest limit, for the ${SHOWN_PLANS} fullest plans`,
    labelNames: ['planId'],
    aggregator: 'max',
    registers: [registry],
    async collect() {
      if (budget().policy.enabled && performance.now() >= reuseUntilMs)
        await waitAtMost(readings.share('', refresh), SCRAPE_WAIT_MS);
    },
  });
}
