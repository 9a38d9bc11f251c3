import { expect } from 'chai';
import { GRACE_MS, WRITE_BACK_MS } from '../../src/budget/ledger/ledger.js';
import { allowance, attempt, charge, idOf, nanosOf, newHold, PAYER, read, reading } from './ledger-bench.js';
import { recovered, spend, START_MS, testClock, WINDOW_MS } from './ledger-bench.js';

const usage = (spentTinybars, heldTinybars) => ({ spentTinybars, heldTinybars });
const [A, B, C] = [1, 2, 3].map((number) => idOf(number));
const EXPIRY_MS = START_MS + 31_000;
const WINDOW_END_MS = START_MS - 60_000 + WINDOW_MS;

/** What every ledger must do. `open(clock)` gives an empty one that waits for write-backs. */
export function ledgerContract(open) {
  let clock, ledger;
  const usageOf = async (account, periodMs) =>
    (await ledger.usages([allowance(account, undefined, periodMs)])).usages[0];
  const outcomeOf = async (...request) => (await ledger.hold(newHold(...request))).outcome;
  const report = (members) => ledger.report({ replicaId: 'replica', counts: {}, holdIds: [], ...members });

  beforeEach(async () => {
    clock = testClock();
    ledger = await recovered(open, clock);
  });

  it('holds on every allowance or on none', async () => {
    expect(await outcomeOf(A, 30n, { limit: 40n })).to.equal('held');
    expect(await ledger.hold(newHold(B, 11n, { limit: 40n }))).to.deep.include({
      outcome: 'no room',
      usages: [usage(0n, 30n), usage(0n, 30n)],
      moreTinybars: 11n,
      openedAtMs: START_MS,
    });
    expect(await outcomeOf(C, 71n, { plan: 'b' })).to.equal('no room');
    expect(await usageOf('plan:b')).to.deep.equal(usage(0n, 0n));
    expect(await outcomeOf(C, 70n, { plan: 'b' })).to.equal('held');
    const oldestHold = { openedAtMs: START_MS, transactionId: A };
    expect(await ledger.status()).to.deep.include({ ...usage(0n, 100n), openHolds: 2, oldestHold });
  });

  it('names the oldest receipt until its fee is booked, even where its hold stays open', async () => {
    const later = idOf(1, START_MS + 5000);
    await ledger.hold(newHold(A, 10n, { attempt: attempt(A, 2) }));
    await ledger.hold(newHold(later, 10n));
    const receipts = [later, A, C].map((id) => ({ holdId: id, transactionId: id }));
    expect((await report({ receipts })).unbookedReceipt).to.equal(A);
    await read(ledger, [[A, 1n]]);
    expect(await ledger.status()).to.include({ unbookedReceipt: later, openHolds: 2 });
    await read(ledger, [[later, 1n]]);
    expect((await report({ receipts })).unbookedReceipt).to.equal(undefined);
  });

  it('admits exactly what fits of a burst', async () => {
    const outcomes = await Promise.all(Array.from({ length: 200 }, (_, n) => outcomeOf(idOf(n), 7n)));
    expect(outcomes.filter((outcome) => outcome === 'held')).to.have.length(14);
  });

  it('takes the boosted limits only where all of them fit', async () => {
    const boosted = [
      { ...allowance('total', 100n), boostedTinybars: 50n },
      { ...allowance('plan:a', 10n), boostedTinybars: 80n },
    ];
    const outcomes = [];
    for (const amount of [51n, 50n]) outcomes.push(await outcomeOf(A, amount, { allowances: boosted }));
    expect(outcomes).to.deep.equal(['no room', 'held']);
  });

  it('changes nothing when a call is repeated, even after the hold has ended', async () => {
    const twice = async (call) => [await call(), await call()];
    expect(await twice(() => outcomeOf(A, 60n))).to.deep.equal(['held', 'held']);
    expect(await twice(() => outcomeOf(A, 70n))).to.deep.equal(['held', 'held']);
    const settlement = await reading(ledger, [[A, 25n]]);
    expect(await twice(() => ledger.settle(settlement))).to.deep.equal([[true], undefined]);
    expect(await outcomeOf(A, 60n)).to.equal('finished');
    await ledger.release(A, A);
    expect(await ledger.status()).to.include({ ...usage(25n, 0n), openHolds: 0 });
  });

  it('is exact above 2^53', async () => {
    const total = 5n * 10n ** 18n;
    await spend(ledger, newHold(A, total - 999_999_999_999n, { total }), total - 10n ** 12n - 1n);
    expect(await outcomeOf(B, 10n ** 12n + 2n, { total })).to.equal('no room');
    expect(await outcomeOf(B, 10n ** 12n + 1n, { total })).to.equal('held');
    expect(await outcomeOf(B, 10n ** 12n + 2n, { total })).to.equal('no room');
    expect(await outcomeOf(B, 4n * total + 1n, { total, force: true })).to.equal('held');
    expect(await usageOf('total')).to.deep.equal(usage(4_999_998_999_999_999_999n, 20_000_000_000_000_000_001n));
    expect((await ledger.tallies())['tier:BASIC']).to.equal(4_999_998_999_999_999_999n);
  });

  it('gives back an attempt as it was held, with the most nodes that it had', async () => {
    const ethereum = { sender: '0xa', gasLimit: 21_000n, offerTinybars: 2n ** 60n + 1n };
    for (const nodes of [1, 3, 2]) await outcomeOf(A, 10n, { attempt: { ...attempt(A, nodes), ethereum } });
    const [hold, ...others] = await ledger.holdsOf([A, B]);
    expect(others).to.deep.equal([]);
    expect(hold).to.deep.include({
      id: A,
      amountTinybars: 10n,
      owner: newHold(A, 10n).owner,
      openedAtMs: START_MS,
      attempts: { [A]: { ...attempt(A, 3), ethereum } },
    });
  });

  it("keeps a hold, however long, until its own payer has been read past its id's expiry", async () => {
    await outcomeOf(A, 10n);
    clock.advance(300_000);
    await ledger.settle({ payer: '0.0.7', fromNanos: undefined, toNanos: nanosOf(clock.now()), debits: [] });
    await read(ledger, [], { toMs: EXPIRY_MS - 1 });
    expect(await usageOf('total')).to.deep.equal(usage(0n, 10n));
    await read(ledger, [], { toMs: EXPIRY_MS });
    expect(await ledger.status()).to.include({ ...usage(0n, 0n), openHolds: 0 });
  });

  it('books each copy of an id that went to several nodes, and holds the rest until it has expired', async () => {
    await outcomeOf(A, 30n, { attempt: attempt(A, 2) });
    await read(ledger, [[A, 12n]]);
    await read(ledger, [[A, 3n]], { decided: false });
    expect(await usageOf('plan:a')).to.deep.equal(usage(15n, 15n));
    expect(await outcomeOf(A, 30n), 'what was charged still counts as held for it').to.equal('held');
    await read(ledger, [], { toMs: EXPIRY_MS });
    expect(await usageOf('plan:a')).to.deep.equal(usage(15n, 0n));
  });

  it("keeps an upload's hold from step to step, until the last has been charged", async () => {
    await outcomeOf(A, 90n, { closed: false });
    await read(ledger, [[A, 20n]]);
    await outcomeOf(A, 90n, { closed: false, attempt: attempt(B) });
    await ledger.release(A, B);
    expect(await usageOf('total')).to.deep.equal(usage(20n, 70n));
    await outcomeOf(A, 90n, { attempt: attempt(C) });
    expect(await read(ledger, [[C, 5n]])).to.deep.equal([true]);
    expect(await ledger.status()).to.include({ ...usage(25n, 0n), openHolds: 0 });
  });

  it('books every debit of a hold whose ids have expired by the time they are read', async () => {
    for (const id of [A, B, C]) await outcomeOf(A, 90n, { closed: id === C, attempt: attempt(id) });
    const entries = [A, B, C].map((id) => [id, 25n]);
    expect(await read(ledger, entries, { toMs: EXPIRY_MS })).to.deep.equal([true, true, true]);
    expect(await usageOf('plan:a')).to.deep.equal(usage(75n, 0n));
  });

  it('releases a hold whose only id no node took, for good', async () => {
    await outcomeOf(A, 10n);
    await ledger.release(A, A);
    expect(await outcomeOf(A, 10n)).to.equal('finished');
    expect(await report({ holdIds: [A, B] })).to.deep.include({ ...usage(0n, 0n), openHolds: 0, finished: [A] });
  });

  it('raises a hold within every limit, and never lowers it', async () => {
    const outcomes = [];
    for (const amount of [10n, 41n, 40n, 5n]) outcomes.push(await outcomeOf(A, amount, { limit: 40n }));
    expect(outcomes).to.deep.equal(['held', 'no room', 'held', 'held']);
    expect(await usageOf('plan:a')).to.deep.equal(usage(0n, 40n));
  });

  it('books a charge above its hold in full', async () => {
    await spend(ledger, newHold(A, 10n), 150n);
    expect(await usageOf('total')).to.deep.equal(usage(150n, 0n));
    expect(await outcomeOf(B, 1n)).to.equal('no room');
  });

  it('counts a debit without a hold in the total alone', async () => {
    await outcomeOf(A, 10n);
    const booked = await read(ledger, [
      [B, 40n],
      [A, 7n],
    ]);
    expect(booked).to.deep.equal([false, true]);
    expect([await usageOf('total'), await usageOf('plan:a')]).to.deep.equal([usage(47n, 0n), usage(7n, 0n)]);
    expect((await ledger.tallies()).recovered).to.equal(40n);
  });

  for (const lateMs of [0, GRACE_MS]) {
    it(`leaves a hold with the window that admitted it, ${lateMs} ms after its end`, async () => {
      clock.advance(WINDOW_END_MS - START_MS - 1);
      const [early, late] = [idOf(1, clock.now()), idOf(2, clock.now() + lateMs)];
      await outcomeOf(early, 100n);
      clock.advance(1);
      await ledger.status();
      clock.advance(lateMs);
      expect(await outcomeOf(late, 100n)).to.equal('held');
      expect(await read(ledger, [[early, 90n]], { atMs: WINDOW_END_MS })).to.deep.equal([true]);
      expect(await ledger.status()).to.include({ ...usage(0n, 100n), openHolds: 1 });
      expect(await ledger.tallies()).to.deep.equal({});
    });
  }

  it('resets a shorter period within the window', async () => {
    const minutely = { more: [allowance('plan:a', 30n, 60_000)] };
    await spend(ledger, newHold(A, 30n, minutely));
    expect(await outcomeOf(B, 1n, minutely)).to.equal('no room');
    clock.advance(60_000);
    await spend(ledger, newHold(B, 30n, minutely));
    expect([await usageOf('plan:a'), await usageOf('plan:a', 60_000)]).to.deep.equal([usage(60n, 0n), usage(30n, 0n)]);
  });

  it('ranks plans, tallies the window and keeps a bounded history', async () => {
    const total = 10n ** 6n;
    await spend(ledger, newHold(idOf(0), 500n, { total, plan: 'b' }));
    clock.advance(WINDOW_MS / 2);
    for (let n = 1; n <= 102; n++) await spend(ledger, newHold(idOf(n), 10n, { total }));
    await report({ counts: { 'refused:plan': 2n } });
    expect(await ledger.ranking({ offset: 0, limit: 1 })).to.deep.equal({ planIds: ['a'], total: 2 });
    expect(await ledger.ranking({ offset: 1, limit: 5 })).to.deep.equal({ planIds: ['b'], total: 2 });
    expect(await ledger.tallies()).to.deep.equal({
      'tier:BASIC': 1520n,
      'plans:BASIC': 2n,
      'operation:EthereumTransaction': 1520n,
      'slot:1': 500n,
      'slot:49': 1020n,
      'refused:plan': 2n,
    });
    expect(await ledger.history('b')).to.deep.equal([charge(idOf(0), 500n)]);
    for (const history of [await ledger.history('a'), await ledger.history()]) {
      expect([history.length, history[0].transactionId, history[99].transactionId]).to.deep.equal([100, idOf(102), C]);
    }
  });

  describe('after a loss', () => {
    it('places no new hold until the mirror has been read and the replicas have had their time', async () => {
      await outcomeOf(A, 10n);
      await report({ lost: true });
      expect([await outcomeOf(A, 10n), await outcomeOf(B, 1n)]).to.deep.equal(['held', 'recovering']);
      await read(ledger, [[C, 50n]]);
      clock.advance(WRITE_BACK_MS - 1);
      expect(await outcomeOf(B, 1n)).to.equal('recovering');
      clock.advance(1);
      expect([await outcomeOf(B, 41n), await outcomeOf(B, 40n)]).to.deep.equal(['no room', 'held']);
    });

    it('does not take a reading that began before the loss for the end of it', async () => {
      await report({ lost: true });
      const stale = await reading(ledger, []);
      await report({ lost: true });
      await ledger.settle(stale);
      expect(await ledger.status()).to.include({ caughtUp: false });
    });

    it("takes back a replica's checkpoint and holds, and needs only what followed from the mirror", async () => {
      await spend(ledger, newHold(A, 20n));
      const { checkpoint } = await ledger.status();
      clock.advance(5000);
      ledger = open(clock);
      expect((await report({ checkpoint })).checkpoint).to.deep.equal(checkpoint);
      await outcomeOf(B, 30n, { force: true, openedAtMs: START_MS });
      await read(ledger, [[C, 5n]], { toMs: START_MS + 1000 });
      expect(await report({ checkpoint })).to.deep.include({ ...usage(25n, 30n), caughtUp: true });
      expect((await ledger.status()).checkpoint.cursors).to.deep.equal({
        [PAYER]: { toNanos: nanosOf(START_MS + 1000) },
      });
    });
  });
}
