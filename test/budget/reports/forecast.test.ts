import { expect } from 'chai';
import { forecast, windowsCovered } from '../../../src/budget/reports/forecast.js';

describe('the forecast', () => {
  const [HOUR, STEP] = [3_600_000, 900_000];
  const at = (nowMs, spent, remainingTinybars) =>
    forecast({
      standing: { remainingTinybars, resetsAtMs: 24 * HOUR },
      overTime: spent.map((spentTinybars, step) => ({ startMs: step * STEP, spentTinybars })),
      stepMs: STEP,
      nowMs,
    });

  it('goes by the last hour, and gives a time only if it is before the reset', () => {
    const spent = [9000n, 0n, 0n, 0n, 25n, 25n, 25n, 25n, 0n];
    expect(at(2 * HOUR, spent, 300n)).to.eql({ tinybarsPerHour: 100n, runsOutAtMs: 5 * HOUR });
    expect(at(2 * HOUR, spent, 2200n)).to.eql({ tinybarsPerHour: 100n });
    expect(at(2 * HOUR, spent, undefined)).to.eql({ tinybarsPerHour: 100n });
  });

  it("spreads a charge in the window's first moment over one step", () => {
    expect(at(1, [10n], 5000n)).to.eql({ tinybarsPerHour: 40n });
  });

  it('knows that a budget with nothing left has run out, at any rate', () => {
    expect(at(5, [0n], 0n)).to.eql({ tinybarsPerHour: 0n, runsOutAtMs: 5 });
    expect(at(5, [0n], 1n)).to.eql({ tinybarsPerHour: 0n });
  });

  it('never rounds a balance up to a whole window', () => {
    expect([windowsCovered(9999n, 10_000n), windowsCovered(5n, 0n)]).to.eql([0.99, undefined]);
  });
});
