import { expect } from 'chai';
import sinon from 'sinon';
import { formatTransactionId } from '../../src/hedera/transaction-id.js';
import { Receipts } from '../../src/transactions/submit/receipts.js';

describe('asking a node for a receipt', () => {
  let clock, receipts, polls, decidedAtMs;
  beforeEach(() => {
    clock = sinon.useFakeTimers({ now: 1_700_000_000_000, toFake: ['Date', 'setTimeout'] });
    const consensus = {
      healthy: () => true,
      reportDelivery: () => {},
      receipt: async () => (polls++, Date.now() < decidedAtMs ? 'pending' : { status: 'SUCCESS' }),
    };
    receipts = new Receipts({ consensus, watcher: { ask: async () => undefined }, clock: Date, hasKeyFor: () => true });
  });
  afterEach(() => sinon.restore());

  /** How often the node was asked, and how long after consensus the receipt was known. */
  async function follow(consensusMs, { sentAtMs = Date.now(), follower = false } = {}) {
    [polls, decidedAtMs] = [0, Date.now() + consensusMs];
    const transactionId = formatTransactionId('0.0.2', BigInt(sentAtMs) * 10n ** 6n);
    const known = (async () => {
      while (!(await receipts.poll({}, { transactionId, nodes: ['0.0.3'], accepted: true, follower, sentAtMs })));
      return { polls, lateMs: Date.now() - decidedAtMs };
    })();
    await clock.runAllAsync();
    return known;
  }
  const learn = async (consensusMs) => {
    for (let count = 0; count < 8; count++) await follow(consensusMs);
  };

  it('begins at once on a network that it does not know', async () => {
    expect(await follow(0)).to.eql({ polls: 1, lateMs: 0 });
    expect((await follow(3000)).lateMs).to.be.at.most(250);
  });

  it('begins shortly before receipts have lately come, and hears of one no later', async () => {
    await learn(3000);
    const { polls, lateMs } = await follow(3000);
    expect(polls).to.be.at.most(5);
    expect(lateMs).to.be.at.most(250);
  });

  it('is not slowed by a few late receipts', async () => {
    await learn(0);
    for (let count = 0; count < 7; count++) await follow(3000);
    expect(await follow(0)).to.eql({ polls: 1, lateMs: 0 });
  });

  it('follows at once a network that has become fast again', async () => {
    await learn(20_000);
    expect((await follow(0)).lateMs).to.equal(2500);
    expect(await follow(0)).to.eql({ polls: 1, lateMs: 0 });
  });

  it('does not take a wait for the budget for slow consensus', async () => {
    for (let count = 0; count < 8; count++) await follow(10, { sentAtMs: Date.now() - 1500 });
    expect(await follow(0)).to.eql({ polls: 1, lateMs: 0 });
  });

  it('neither delays nor learns from the later ones of a series', async () => {
    await learn(3000);
    expect(await follow(0, { follower: true })).to.eql({ polls: 1, lateMs: 0 });
    expect((await follow(3000)).polls).to.be.at.most(5);
  });

  it('waits no longer after the clock was set back', async () => {
    await learn(3000);
    expect((await follow(0, { sentAtMs: Date.now() + 3_600_000 })).lateMs).to.be.at.most(2500);
  });
});
