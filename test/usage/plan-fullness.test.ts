import { expect } from 'chai';
import { Registry } from 'prom-client';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { LimitPolicy } from '../../src/budget/limit-policy.js';
import { watchPlanFullness } from '../../src/budget/reports/plan-fullness.js';
import { loadConfig } from '../../src/config/load-config.js';
import { idOf, newHold, recovered, spend, testClock, WINDOW_MS } from '../budget/ledger-bench.js';
import { until } from '../support/until.js';

describe('the fullness of plans', () => {
  it('is shown for the hundred fullest active plans, which need not be those that spent the most', async () => {
    const ledger = await recovered((clock) => new MemoryLedger(WINDOW_MS, clock), testClock());
    const fromFile = new Map();
    // Later plans spend more, but a smaller share of their limits. The first plan is inactive.
    for (let number = 1; number <= 250; number++) {
      const [id, spent] = [`plan-${number}`, BigInt(number)];
      fromFile.set(id, {
        id,
        subscriptionTier: 'BASIC',
        active: number > 1,
        limitTinybars: spent * spent,
        windows: [],
      });
      await spend(ledger, newHold(idOf(number), spent, { plan: id, force: true }));
    }
    const plans = { fromFile, adminPlanIds: async () => [], findConfigured: async (id) => fromFile.get(id) };
    const policy = new LimitPolicy(loadConfig({ HBAR_RATE_LIMIT_DURATION: WINDOW_MS }));
    const registry = new Registry();
    watchPlanFullness(registry, () => ({ ledger, policy, directory: { plans } }));

    const shown = async () => (await registry.getMetricsAsJSON())[0].values;
    await until(async () => (await shown()).length > 0);
    expect((await shown()).map(({ labels, value }) => [labels.planId, value])).to.deep.equal(
      Array.from({ length: 100 }, (_, index) => [`plan-${index + 2}`, 1 / (index + 2)]),
    );
  });
});
