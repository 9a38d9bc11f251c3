import { expect } from 'chai';
import { CLAIM_MS, GRACE_MS } from '../../src/budget/ledger/ledger.js';
import { HOLD_LEASE_MS } from '../../src/budget/spending.js';
import {
  allowance,
  attempt,
  charge,
  makeWhole,
  newHold,
  spend,
  START_MS,
  testClock,
  WINDOW_MS,
} from './ledger-bench.js';

const usage = (spentTinybars, heldTinybars) => ({ spentTinybars, heldTinybars });
const HELD = { outcome: 'held' };

/** What every ledger must do. `open(clock)` gives an empty one. */
export function ledgerContract(open) {
  let clock, ledger;
  const usageOf = async (account, periodMs) => (await ledger.usages([allowance(account, undefined, periodMs)]))[0];
  const enlarge = (id, totalTinybars, force = false) => ledger.enlarge(id, { totalTinybars, force });

  beforeEach(async () => {
    clock = testClock();
    ledger = await makeWhole(open(clock));
  });

  it('holds on every allowance or on none', async () => {
    expect(await ledger.reserve(newHold('1', 30n, { limit: 40n }))).to.deep.equal(HELD);
    expect(await ledger.reserve(newHold('2', 11n, { limit: 40n }))).to.deep.equal({
      outcome: 'no room',
      usages: [usage(0n, 30n), usage(0n, 30n)],
      nowMs: START_MS,
    });
    expect((await ledger.reserve(newHold('3', 71n, { plan: 'b' }))).outcome).to.equal('no room');
    expect(await usageOf('plan:b')).to.deep.equal(usage(0n, 0n));
    expect(await ledger.reserve(newHold('3', 70n, { plan: 'b' }))).to.deep.equal(HELD);
    expect(await ledger.status()).to.include({ ...usage(0n, 100n), openHolds: 2, oldestHoldAtMs: START_MS });
  });

  it('admits exactly what fits of a burst', async () => {
    const all = await Promise.all(Array.from({ length: 200 }, (_, n) => ledger.reserve(newHold(`h${n}`, 7n))));
    expect(all.filter(({ outcome }) => outcome === 'held')).to.have.length(14);
  });

  it('changes nothing when a call is repeated, even after the hold has ended', async () => {
    const twice = async (call) => [await call(), await call()];
    expect(await twice(() => ledger.reserve(newHold('1', 60n)))).to.deep.equal([HELD, HELD]);
    expect(await twice(() => enlarge('1', 70n))).to.deep.equal([true, true]);
    expect(await twice(() => ledger.record('1', attempt('t')))).to.deep.equal([true, true]);
    const [hold, again] = await twice(() => ledger.close('1', []));
    expect(again).to.equal(undefined);
    expect(await twice(() => ledger.settle(hold, [charge('t', 25n)]))).to.deep.equal([true, false]);
    expect(await ledger.reserve(newHold('1', 60n))).to.deep.equal(HELD);
    expect(await ledger.record('1', attempt('u'))).to.equal(false);
    expect(await ledger.status()).to.include({ ...usage(25n, 0n), openHolds: 0 });
  });

  it('is exact above 2^53', async () => {
    const total = 5n * 10n ** 18n;
    await spend(ledger, newHold('1', total - 999_999_999_999n, { total }), total - 10n ** 12n - 1n);
    expect((await ledger.reserve(newHold('2', 10n ** 12n + 2n, { total }))).outcome).to.equal('no room');
    expect(await ledger.reserve(newHold('2', 10n ** 12n + 1n, { total }))).to.deep.equal(HELD);
    expect(await enlarge('2', 10n ** 12n + 2n)).to.equal(false);
    expect(await enlarge('2', 4n * total + 1n, true)).to.equal(true);
    expect(await usageOf('total')).to.deep.equal(usage(4_999_998_999_999_999_999n, 20_000_000_000_000_000_001n));
    expect((await ledger.tallies())['tier:BASIC']).to.equal(4_999_998_999_999_999_999n);
  });

  it('gives back an attempt as it was recorded, with the most nodes that it had', async () => {
    const ethereum = { sender: '0xa', to: null, valueTinybars: 2n ** 60n + 1n, gasLimit: 21_000n, offerTinybars: 71n };
    const hold = newHold('1', 10n);
    await ledger.reserve(hold);
    for (const nodes of [1, 3, 2]) await ledger.record('1', { ...attempt('t', nodes), ethereum });
    expect(await ledger.close('1', [])).to.deep.equal({
      id: '1',
      amountTinybars: 10n,
      owner: hold.owner,
      openedAtMs: START_MS,
      attempts: [{ ...attempt('t', 3), ethereum }],
    });
  });

  it('releases a hold whose lease ran out without an id, and lets nothing be recorded on it', async () => {
    await ledger.reserve(newHold('1', 10n));
    clock.advance(HOLD_LEASE_MS - 1);
    expect(await ledger.renew('1')).to.equal(true);
    clock.advance(HOLD_LEASE_MS - 1);
    await ledger.claim(10);
    expect(await usageOf('total')).to.deep.equal(usage(0n, 10n));
    clock.advance(1);
    expect([await ledger.record('1', attempt('t')), await ledger.renew('1'), await enlarge('1', 11n)]).to.deep.equal([
      false,
      false,
      false,
    ]);
    expect(await ledger.claim(10)).to.deep.equal([]);
    expect(await ledger.status()).to.include({ ...usage(0n, 0n), openHolds: 0 });
  });

  it('keeps a hold with an id counted, and gives it to one claimant at a time', async () => {
    await ledger.reserve(newHold('1', 10n));
    await ledger.record('1', attempt('t'));
    expect(await ledger.settle({ ...newHold('1', 10n), openedAtMs: START_MS }, []), 'while open').to.equal(false);
    clock.advance(HOLD_LEASE_MS);
    for (let round = 0; round < 3; round++) {
      expect((await ledger.claim(10)).map(({ id }) => id)).to.deep.equal(['1']);
      clock.advance(CLAIM_MS - 1);
      expect(await ledger.claim(10)).to.deep.equal([]);
      clock.advance(1);
    }
    expect(await usageOf('total')).to.deep.equal(usage(0n, 10n));
  });

  it('takes no more holds in a sweep than it was asked to', async () => {
    for (const id of ['1', '2', '3']) await ledger.reserve(newHold(id, 10n));
    clock.advance(HOLD_LEASE_MS);
    await ledger.claim(2);
    expect(await ledger.status()).to.include({ openHolds: 1 });
  });

  it('releases at once only if every id was refused', async () => {
    for (const id of ['1', '2']) {
      await ledger.reserve(newHold(id, 10n));
      for (const step of ['a', 'b']) await ledger.record(id, attempt(id + step));
    }
    expect((await ledger.close('1', ['1a'])).attempts).to.deep.equal([attempt('1b')]);
    expect(await ledger.close('2', ['2a', '2b'])).to.equal(undefined);
    expect(await ledger.status()).to.include({ ...usage(0n, 10n), openHolds: 1 });
  });

  it('enlarges within every limit, and never lowers', async () => {
    await ledger.reserve(newHold('1', 10n, { limit: 40n }));
    expect([await enlarge('1', 41n), await enlarge('1', 40n), await enlarge('1', 5n)]).to.deep.equal([
      false,
      true,
      true,
    ]);
    expect(await usageOf('plan:a')).to.deep.equal(usage(0n, 40n));
  });

  it('books a charge above its hold in full', async () => {
    await spend(ledger, newHold('1', 10n), 150n);
    expect(await usageOf('total')).to.deep.equal(usage(150n, 0n));
    expect((await ledger.reserve(newHold('2', 1n))).outcome).to.equal('no room');
  });

  for (const lateMs of [0, GRACE_MS]) {
    it(`leaves a hold with the window that admitted it, ${lateMs} ms after its end`, async () => {
      clock.advance(WINDOW_MS - 1);
      await ledger.reserve(newHold('1', 100n));
      await ledger.record('1', attempt('t'));
      const hold = await ledger.close('1', []);
      clock.advance(1 + lateMs);
      expect(await ledger.reserve(newHold('2', 100n))).to.deep.equal(HELD);
      expect(await ledger.settle(hold, [charge('t', 90n)])).to.equal(true);
      expect(await ledger.status()).to.include({ ...usage(0n, 100n), openHolds: 1 });
      expect(await ledger.tallies()).to.deep.equal({});
    });
  }

  it('resets a shorter period within the window', async () => {
    const minutely = { more: [allowance('plan:a', 30n, 60_000)] };
    await spend(ledger, newHold('1', 30n, minutely));
    expect((await ledger.reserve(newHold('2', 1n, minutely))).outcome).to.equal('no room');
    clock.advance(60_000);
    await spend(ledger, newHold('2', 30n, minutely));
    expect([await usageOf('plan:a'), await usageOf('plan:a', 60_000)]).to.deep.equal([usage(60n, 0n), usage(30n, 0n)]);
  });

  it('ranks plans, tallies the window and keeps a bounded history', async () => {
    const total = 10n ** 6n;
    await spend(ledger, newHold('b1', 500n, { total, plan: 'b' }));
    clock.advance(WINDOW_MS / 2);
    for (let n = 1; n <= 102; n++) await spend(ledger, newHold(`a${n}`, 10n, { total }));
    await ledger.report('replica', { 'refused:plan': 2n });
    expect(await ledger.ranking({ offset: 0, limit: 1 })).to.deep.equal({ planIds: ['a'], total: 2 });
    expect(await ledger.ranking({ offset: 1, limit: 5 })).to.deep.equal({ planIds: ['b'], total: 2 });
    expect(await ledger.tallies()).to.deep.equal({
      'tier:BASIC': 1520n,
      'plans:BASIC': 2n,
      'operation:EthereumTransaction': 1520n,
      'slot:0': 500n,
      'slot:48': 1020n,
      'refused:plan': 2n,
    });
    expect(await ledger.history('b')).to.deep.equal([charge('b1', 500n)]);
    for (const history of [await ledger.history('a'), await ledger.history()]) {
      expect([history.length, history[0].transactionId, history[99].transactionId]).to.deep.equal([100, 'a102', 'a3']);
    }
  });

  describe('with its books missing', () => {
    const books = async () => (await ledger.status()).books;
    const recover = (from, state, cursor, feesTinybars) => ledger.recover(from, { state, cursor, feesTinybars });

    it('admits nothing under a limit until the mirror has been read, and counts each page once', async () => {
      ledger = open(clock);
      expect(await ledger.reserve(newHold('1', 1n))).to.deep.equal({ outcome: 'books missing' });
      expect(await ledger.reserve({ ...newHold('0', 1n), allowances: [allowance('total')] })).to.deep.equal(HELD);
      const first = await books();
      expect([await recover(first, 'missing', 'p1', 40n), await recover(first, 'missing', 'p1', 40n)]).to.deep.equal([
        true,
        false,
      ]);
      expect((await ledger.reserve(newHold('1', 1n))).outcome).to.equal('books missing');
      await recover(await books(), 'provisional', 'p2', 50n);
      expect((await ledger.reserve(newHold('1', 10n))).outcome).to.equal('no room');
      expect(await ledger.reserve(newHold('1', 9n))).to.deep.equal(HELD);
      expect(await ledger.tallies()).to.deep.equal({ recovered: 90n });
    });

    it('adds only what it lacked, and leaves to their holds the ids that have one', async () => {
      await spend(ledger, newHold('before', 20n));
      await ledger.reserve(newHold('open', 10n));
      await ledger.record('open', attempt('open'));
      await ledger.distrust();
      await recover(await books(), 'provisional', 'p1', 15n);
      await spend(ledger, newHold('after', 5n));
      expect(await ledger.unaccounted(['before', 'open', 'after', 'lost'])).to.deep.equal(['before', 'lost']);
      await recover(await books(), 'whole', 'p2', 12n);
      expect(await usageOf('total')).to.deep.equal(usage(15n + 12n + 5n, 10n));
      expect(await recover(await books(), 'whole', 'p3', 1n)).to.equal(false);
    });

    it('drops a reading that began before a further loss', async () => {
      await ledger.distrust();
      const stale = await books();
      await ledger.distrust();
      expect(await recover(stale, 'whole', 'p1', 1n)).to.equal(false);
    });

    it('needs no reading in the next window', async () => {
      await ledger.distrust();
      clock.advance(WINDOW_MS);
      expect(await ledger.reserve(newHold('1', 100n))).to.deep.equal(HELD);
    });
  });
}
