import { expect } from 'chai';
import { MemoryPoolStore } from '../../src/transactions/memory-pool-store.js';
import { Queues } from '../../src/transactions/queues.js';

describe('Queues, after another replica has changed what this one wrote', () => {
  let mine, theirs;
  const strike = (queue) => void queue.strikes++;

  beforeEach(async () => {
    const store = new MemoryPoolStore(Date);
    [mine, theirs] = [new Queues(store, Date), new Queues(store, Date)];
    await mine.update('a', strike);
    await theirs.update('a', strike);
  });

  it('loses no change', async () => {
    expect(await mine.update('a', strike)).to.include({ strikes: 3 });
    expect(await theirs.load('a')).to.include({ strikes: 3 });
  });

  it('makes a change that the old queue did not need', async () => {
    await mine.update('a', (queue) => void (queue.strikes = 1));
    expect(await theirs.load('a')).to.include({ strikes: 1 });
  });

  it('gives no refusal that only the old queue deserved', async () => {
    const needTwo = ({ strikes }) => void expect(strikes).to.equal(2);
    expect(await mine.update('a', needTwo)).to.include({ strikes: 2 });
  });
});
