import { expect } from 'chai';
import sinon from 'sinon';
import { retry } from '../../../src/hedera/mirror/pool/retry.js';

describe('retry', () => {
  let clock;
  beforeEach(
    () => (clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'performance'] })),
  );
  afterEach(() => clock.restore());

  /** A step is a pause, or an attempt that ends after `ms`, with a `value` if it succeeds. */
  async function run(...steps) {
    const events = [];
    const note = (event) => events.push(`${Math.floor(clock.now / 10) * 10} ${event}`);
    const next = () => {
      const step = steps.shift() ?? Infinity;
      if (typeof step === 'number') return step;
      note(`start ${step.name}`);
      let timer;
      const outcome = new Promise((resolve) => (timer = setTimeout(resolve, step.ms, step.value && step)));
      const cancel = (late) => {
        clearTimeout(timer);
        note(`cancel ${step.name}${late ? ', late' : ''}`);
      };
      return { outcome, cancel };
    };
    await Promise.all([
      retry({ next, error: () => new Error('failed') }, { timeoutMs: 1000, patienceMs: 100 })
        .then(note, ({ message }) => note(message))
        .then(() => expect(clock.countTimers()).to.equal(0)),
      clock.runAllAsync(),
    ]);
    return events;
  }

  it('goes on at once after a failure, and pauses when told to', async () => {
    expect(await run({ name: 'a', ms: 10 }, { name: 'b', ms: 10 }, 50, { name: 'c', ms: 10, value: 'C' })).to.eql([
      '0 start a',
      '10 start b',
      '70 start c',
      '80 C',
    ]);
  });

  it('starts a second attempt beside one that hangs', async () => {
    expect(await run({ name: 'a', ms: 5000 }, { name: 'b', ms: 10, value: 'B' })).to.eql([
      '0 start a',
      '100 start b',
      '110 cancel a, late',
      '110 B',
    ]);
  });

  it('lets a slow attempt take the whole time', async () => {
    expect(await run({ name: 'a', ms: 950, value: 'A' }, { name: 'b', ms: 950, value: 'B' })).to.eql([
      '0 start a',
      '100 start b',
      '950 cancel b',
      '950 A',
    ]);
  });

  it('gives up at the deadline', async () => {
    expect(await run({ name: 'a', ms: 5000 })).to.eql(['0 start a', '1000 cancel a, late', '1000 failed']);
  });

  it('gives up at once when a pause would outlast the deadline', async () => {
    expect(await run({ name: 'a', ms: 10 }, 995)).to.eql(['0 start a', '10 failed']);
  });
});
