import { expect } from 'chai';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { RedisLedger } from '../../src/budget/ledger/redis-ledger.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { connect, makeWhole, newHold, redisLedgers, spend, testClock, WINDOW_MS } from './ledger-bench.js';
import { ledgerContract } from './ledger-contract.js';

describe('the ledger in memory', () => {
  ledgerContract((clock) => new MemoryLedger(WINDOW_MS, clock));

  it('turns new general users away rather than forget a plan, but not those it knows, nor partners', async () => {
    const ledger = await makeWhole(new MemoryLedger(WINDOW_MS, testClock()));
    const more = Array.from({ length: 100_000 }, (_, n) => ({ account: `plan:${n}`, periodMs: WINDOW_MS }));
    await ledger.reserve(newHold('1', 1n, { more }));
    expect(await ledger.reserve(newHold('2', 1n, { plan: 'new' })).catch((error) => error)).to.include({
      code: -32002,
    });
    const partner = newHold('3', 1n, { plan: 'partner' });
    partner.owner.tier = 'EXTENDED';
    for (const hold of [newHold('4', 1n), partner])
      expect(await ledger.reserve(hold)).to.deep.equal({ outcome: 'held' });
  });

  it('brings no fresh budget when the clock is set back', async () => {
    const clock = testClock();
    const ledger = await makeWhole(new MemoryLedger(WINDOW_MS, clock));
    await spend(ledger, newHold('1', 100n));
    clock.advance(-1);
    expect((await ledger.reserve(newHold('2', 1n))).outcome).to.equal('no room');
  });
});

describe('the ledger in Redis', () => {
  const own = cleanup(after);
  let redis, connection, open;
  before(async () => {
    redis = own(await startRedis());
    connection = own(await connect(redis.url));
    open = redisLedgers(connection);
  });

  ledgerContract((clock) => open(clock));

  it("goes by Redis's clock", async () => {
    const seconds = async () => Number((await redis.client.time())[0]);
    const before = await seconds();
    const { nowMs } = await new RedisLedger(WINDOW_MS, connection).status();
    expect(Math.floor(nowMs / 1000)).to.be.within(before, await seconds());
  });

  it('counts the replicas that have reported lately', async () => {
    const clock = testClock();
    const ledger = open(clock);
    await ledger.report('a', {});
    expect((await ledger.report('b', {})).replicas).to.equal(2);
    clock.advance(30_000);
    expect((await ledger.report('b', {})).replicas).to.equal(1);
  });

  it('leaves no key without an expiry but the books, and none for a plan that spent nothing', async () => {
    const ledger = await makeWhole(open(testClock(), 'keys'));
    await spend(ledger, newHold('1', 10n));
    await ledger.reserve(newHold('2', 10n, { plan: 'idle' }));
    await ledger.close('2', []);
    const keys = await redis.client.keys('*:keys:*');
    const lasting = (
      await Promise.all(keys.map(async (key) => ((await redis.client.pttl(key)) < 0 ? [key] : [])))
    ).flat();
    expect(lasting).to.deep.equal([`hbar-relay:v1:298:keys:{budget}:books:${WINDOW_MS}`]);
    expect(keys.filter((key) => key.includes('idle'))).to.deep.equal([]);
  });

  it('distrusts its books after Redis restarts from an older snapshot', async () => {
    const ledger = await makeWhole(open(testClock()));
    await spend(ledger, newHold('saved', 10n));
    await redis.client.save();
    await spend(ledger, newHold('lost', 90n));
    await redis.stop();
    await redis.start();
    expect(await until(() => ledger.reserve(newHold('next', 90n)))).to.deep.equal({ outcome: 'books missing' });
    expect(await ledger.status()).to.include({ spentTinybars: 10n });
  });
});
