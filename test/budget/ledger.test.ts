import { expect } from 'chai';
import { WRITE_BACK_MS } from '../../src/budget/ledger/ledger.js';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { RedisLedger } from '../../src/budget/ledger/redis-ledger.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { allowance, attempt, connect, idOf, newHold, read, recovered, redisLedgers } from './ledger-bench.js';
import { spend, START_MS, testClock, WINDOW_MS } from './ledger-bench.js';
import { ledgerContract } from './ledger-contract.js';

const [A, B, C, D] = [1, 2, 3, 4].map((number) => idOf(number));
const outcomeOf = async (ledger, ...request) => (await ledger.hold(newHold(...request))).outcome;

describe('the ledger in memory', () => {
  const open = (clock) => new MemoryLedger(WINDOW_MS, clock, WRITE_BACK_MS);
  ledgerContract(open);

  it('turns new general users away rather than forget a plan, but not those it knows, nor partners', async () => {
    const ledger = await recovered(open, testClock());
    const more = Array.from({ length: 100_000 }, (_, n) => ({ account: `plan:${n}`, periodMs: WINDOW_MS }));
    await outcomeOf(ledger, A, 1n, { more });
    expect(await outcomeOf(ledger, B, 1n, { plan: 'new' }).catch((error) => error)).to.include({ code: -32002 });
    const partner = newHold(C, 1n, { plan: 'partner' });
    partner.owner.tier = 'EXTENDED';
    for (const hold of [newHold(D, 1n), partner]) expect(await ledger.hold(hold)).to.include({ outcome: 'held' });
  });

  it('brings no fresh budget when the clock is set back', async () => {
    const clock = testClock();
    const ledger = await recovered((time) => new MemoryLedger(WINDOW_MS, time), clock);
    await spend(ledger, newHold(A, 100n));
    clock.advance(-WINDOW_MS);
    expect(await outcomeOf(ledger, B, 1n)).to.equal('no room');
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
  const keysOf = (prefix, name = '*') => redis.client.keys(`*:${prefix}:{budget}:${name}`);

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
    const report = (replicaId) => ledger.report({ replicaId, counts: {}, holdIds: [] });
    await report('a');
    expect((await report('b')).replicas).to.equal(2);
    clock.advance(30_000);
    expect((await report('b')).replicas).to.equal(1);
  });

  it('leaves no key without an expiry but the checkpoint, and none for a plan that spent nothing', async () => {
    const ledger = await recovered(open, testClock(), 'keys');
    await spend(ledger, newHold(A, 10n));
    await outcomeOf(ledger, B, 10n, { plan: 'idle' });
    await ledger.release(B, B);
    const keys = await keysOf('keys');
    const ttls = await Promise.all(keys.map((key) => redis.client.pttl(key)));
    const lasting = keys.filter((_, index) => ttls[index] < 0).map((key) => key.split('}:')[1]);
    expect(lasting).to.have.members([`checkpoint:${WINDOW_MS}`, 'windows']);
    expect(keys.filter((key) => key.includes('idle'))).to.deep.equal([]);
  });

  it('never reads a missing total as zero', async () => {
    const ledger = await recovered(open, testClock(), 'evicted');
    await spend(ledger, newHold(A, 60n));
    await outcomeOf(ledger, B, 30n);
    expect(await redis.client.del(await keysOf('evicted', '*:total'))).to.equal(1);
    expect(await outcomeOf(ledger, C, 11n, { plan: 'b' })).to.equal('no room');
    expect(await ledger.status()).to.include({ spentTinybars: 60n, heldTinybars: 30n });
  });

  it('counts nothing twice when it reads the window again for a missing checkpoint', async () => {
    const ledger = await recovered(open, testClock(), 'unread');
    const entries = [
      [A, 20n],
      [B, 5n],
    ];
    await outcomeOf(ledger, A, 20n);
    await outcomeOf(ledger, B, 30n, { attempt: attempt(B, 2) });
    await read(ledger, entries);
    await redis.client.del(await keysOf('unread', 'checkpoint:*'));
    expect(await outcomeOf(ledger, C, 1n)).to.equal('recovering');
    await read(ledger, [...entries, [D, 7n]]);
    expect(await ledger.status()).to.include({ spentTinybars: 32n, heldTinybars: 25n, caughtUp: true });
  });

  it('keeps one budget for replicas whose windows differ in length', async () => {
    const clock = testClock();
    const long = await recovered(open, clock, 'lengths');
    await outcomeOf(long, A, 40n);
    const short = await recovered(open, clock, 'lengths', WINDOW_MS / 2);
    const inShort = (id, amount) =>
      outcomeOf(short, id, amount, { allowances: [allowance('total', 100n, WINDOW_MS / 2)] });
    expect([await inShort(B, 61n), await inShort(B, 50n)]).to.deep.equal(['no room', 'held']);
    expect(await outcomeOf(long, C, 11n)).to.equal('no room');

    const entries = [
      [A, 40n],
      [B, 10n],
    ];
    for (const ledger of [short, long]) await read(ledger, entries);
    for (const ledger of [short, long])
      expect(await ledger.status()).to.include({ spentTinybars: 50n, heldTinybars: 0n });
  });

  it('takes a backup for no loss', async () => {
    const ledger = await recovered(open, testClock());
    const replicationId = async () => /master_replid:(\w+)/.exec(await redis.client.info('replication'))[1];
    const before = await replicationId();
    const backup = redis.client.duplicate().on('error', () => {});
    own({ close: () => backup.disconnect() });
    backup.call('SYNC').catch(() => {});
    await until(async () => (await replicationId()) !== before);
    backup.disconnect();
    expect(await outcomeOf(ledger, A, 1n)).to.equal('held');
  });

  it('recovers after Redis restarts from an older snapshot', async () => {
    const clock = testClock();
    const ledger = await recovered(open, clock);
    await spend(ledger, newHold(A, 10n));
    await until(() => redis.client.save());
    await spend(ledger, newHold(B, 90n));
    await redis.stop();
    await redis.start();
    expect(await until(() => outcomeOf(ledger, C, 90n))).to.equal('recovering');
    await read(ledger, [[B, 90n]], { atMs: START_MS });
    expect(await ledger.status()).to.include({ spentTinybars: 100n, caughtUp: true });
  });
});
