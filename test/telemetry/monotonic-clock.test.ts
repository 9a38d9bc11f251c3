import { expect } from 'chai';
import sinon from 'sinon';
import { MonotonicClock } from '../../src/telemetry/monotonic-clock.js';
import { testRuntime } from '../support/runtime.js';

const START_MS = 1_800_000_000_000;
const HOUR_MS = 3_600_000;

describe('the monotonic clock', () => {
  let timers, clock, logs, trueMs;
  beforeEach(() => {
    timers = sinon.useFakeTimers({ now: START_MS, toFake: ['Date', 'performance'] });
    const runtime = testRuntime();
    ({ logs } = runtime);
    clock = new MonotonicClock(runtime.logger);
    trueMs = START_MS;
  });
  afterEach(() => timers.restore());

  const stepWallClock = (ms) => timers.setSystemTime(Date.now() + ms);
  /** Lets time pass. Each second the clock is shown a block that is `lagMs` old. */
  function run(seconds, lagMs = 3000) {
    for (let second = 0; second < seconds; second++) {
      timers.tick(1000);
      trueMs += 1000;
      clock.observeNetworkTime(trueMs - lagMs);
    }
  }

  for (const stepMs of [-48 * HOUR_MS, -60_000, 60_000, HOUR_MS, 48 * HOUR_MS]) {
    it(`ignores a step of ${stepMs} ms that the network does not confirm`, () => {
      stepWallClock(stepMs);
      run(600);
      expect(clock.now()).to.equal(trueMs);
      expect(logs).to.eql([]);
    });
  }

  it('ignores a brief step backwards that happens to match a lagging mirror', () => {
    stepWallClock(-60_000);
    run(5, 62_000);
    stepWallClock(60_000);
    run(30, 62_000);
    expect(clock.now()).to.equal(trueMs);
  });

  it('accepts a step forwards with the first block that confirms it, as after a suspend', () => {
    stepWallClock(HOUR_MS);
    trueMs += HOUR_MS;
    expect(clock.now()).to.equal(START_MS);
    run(1);
    expect(clock.now()).to.equal(trueMs);
    expect(logs[0]).to.include({ stepMs: HOUR_MS });
  });

  it('accepts a step backwards once blocks have confirmed it for 10 s', () => {
    stepWallClock(-HOUR_MS);
    trueMs -= HOUR_MS;
    run(10);
    expect(clock.now()).to.equal(trueMs + HOUR_MS);
    run(1);
    expect(clock.now()).to.equal(trueMs);
  });

  it("accepts a step that a consensus node confirms, but only in the wall clock's direction", () => {
    expect(clock.confirmStep('forwards'), 'without a step').to.equal(false);
    stepWallClock(HOUR_MS);
    expect(clock.confirmStep('backwards')).to.equal(false);
    expect(clock.now()).to.equal(START_MS);
    expect(clock.confirmStep('forwards')).to.equal(true);
    expect(clock.now()).to.equal(START_MS + HOUR_MS);
  });

  it('follows a small correction gradually, and never runs backwards', () => {
    stepWallClock(-2000);
    let previousMs = clock.now();
    for (let second = 0; second < 210; second++) {
      run(1);
      expect(clock.now() - previousMs).to.be.within(989, 1000);
      previousMs = clock.now();
    }
    expect(clock.now()).to.equal(Date.now());
  });
});
