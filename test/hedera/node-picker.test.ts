import { expect } from 'chai';
import { NodePicker } from '../../src/hedera/node-picker.js';
import { formatHbar } from '../../src/hedera/units.js';

describe('NodePicker', () => {
  const nodes = ['a', 'b', 'c'];
  const clock = { timeMs: 0, now: () => clock.timeMs };
  const picks = (picker, avoid = []) => [...new Set(Array.from({ length: 6 }, () => picker.pick(nodes, avoid)))].sort();

  it('takes turns among healthy nodes, and falls back to those it should avoid, then to those that rest', () => {
    const picker = new NodePicker(clock);
    expect(picks(picker)).to.eql(nodes);
    picker.failed('a');
    expect([picks(picker), picks(picker, ['b']), picks(picker, ['b', 'c'])]).to.eql([['b', 'c'], ['c'], ['b', 'c']]);
    picker.failed('b');
    picker.failed('c');
    expect(picks(picker)).to.eql(nodes);
  });

  it('keeps avoiding a node that loses transactions, although the node answers', () => {
    const picker = new NodePicker(clock);
    picker.failed('a', 'losing');
    picker.recovered('a', 'unreachable');
    picker.recovered('a', 'refusing');
    clock.timeMs += 299_000;
    expect(picks(picker)).to.eql(['b', 'c']);
    picker.recovered('a', 'losing');
    expect(picks(picker)).to.eql(nodes);
  });

  it('rests a node twice as long after each failed return, until it answers', () => {
    const picker = new NodePicker(clock);
    const restMs = () => {
      const since = clock.timeMs;
      picker.failed('a');
      picker.failed('a');
      while (!picker.healthy('a')) clock.timeMs += 1000;
      return clock.timeMs - since;
    };
    expect([restMs(), restMs(), restMs()]).to.eql([5000, 10_000, 20_000]);
    picker.recovered('a');
    expect(restMs()).to.equal(5000);
  });
});

describe('formatHbar', () => {
  it('keeps every digit and no trailing zero', () => {
    const amounts = [0n, 1n, 150_000_000n, 1_000_000_000n, -20n, 2n ** 63n - 1n];
    expect(amounts.map(formatHbar)).to.eql(['0', '0.00000001', '1.5', '10', '-0.0000002', '92233720368.54775807']);
  });
});
