import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { mapPaced, mapWithRests } from '../../src/chain/map-paced.js';

describe('mapPaced', () => {
  const items = Array.from({ length: 100 }, (_, index) => index);

  it('keeps the order, and lets other work run meanwhile', async () => {
    let done = 0;
    const meanwhile = nextTurn().then(() => done);
    expect(await mapPaced(items, (item) => (done++, 2 * item), 4)).to.deep.equal(items.map((item) => 2 * item));
    expect(await meanwhile).to.equal(4);
  });

  it('starts nothing more after a failure', async () => {
    let started = 0;
    const work = (item) => (started++, item === 5 ? Promise.reject(new Error('five')) : item);
    expect(await mapPaced(items, work, 4).catch((error) => error.message)).to.equal('five');
    await nextTurn();
    expect(started).to.be.at.most(8);
  });
});

describe('mapWithRests', () => {
  it('keeps the order, and runs no two long items in one turn', async () => {
    let turn = 0;
    let counting = setImmediate(function count() {
      turn++;
      counting = setImmediate(count);
    });
    const items = Array.from({ length: 30 }, (_, index) => index);
    const isLong = (item) => item % 2 === 0;
    const results = await mapWithRests(items, isLong, (item) => ({ item, turn })).finally(() =>
      clearImmediate(counting),
    );
    expect(results.map(({ item }) => item)).to.eql(items);
    expect(new Set(results.filter(({ item }) => isLong(item)).map((result) => result.turn)).size).to.equal(15);
  });

  it('starts a long item only when the one before has ended, since their slices would add up in each turn', async () => {
    let running = 0;
    const work = async () => {
      const atStart = ++running;
      await sleep(10);
      running--;
      return atStart;
    };
    expect(await mapWithRests([1, 2, 3, 4], () => true, work)).to.eql([1, 1, 1, 1]);
  });
});
