import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { mapPaced } from '../../src/chain/map-paced.js';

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
