import { expect } from 'chai';
import { Attempts } from '../../../src/chain/read-ahead/attempts.js';
import { insideCall } from '../../../src/scheduling/call-scope.js';

const REGION = 7n;
const runtime = { clock: { now: () => Date.now() }, logger: { debug: () => undefined } };
const caller = (queuedRequests) => ({ weight: 1, calls: 1, queuedRequests });

describe('an attempt to read ahead that takes too long', () => {
  let attempts;
  beforeEach(() => void (attempts = new Attempts({ runtime, patienceMs: 100 })));

  const run = (share, work) => insideCall({ share }, () => attempts.run(REGION, work, () => false));
  const hang = (share) => run(share, () => new Promise(() => undefined));
  async function readsAhead(share) {
    let hasRun = false;
    await run(share, async () => void (hasRun = true));
    return hasRun;
  }

  it('pauses only its own caller if that caller has a backlog', async () => {
    const backlogged = caller(500);
    await hang(backlogged);
    expect(await readsAhead(backlogged)).to.equal(false);
    expect(await readsAhead(caller(0))).to.equal(true);
  });

  it('pauses every caller if the mirror itself is slow', async () => {
    await hang(caller(0));
    expect(await readsAhead(caller(0))).to.equal(false);
  });
});
