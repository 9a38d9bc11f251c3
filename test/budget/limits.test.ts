import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { address, LONG_WINDOW_MS, newOperator, startBudget, TRANSFER_COST as COST } from './budget-bench.js';

const [A, B, PARTNER] = [1, 2, 9].map(address);
const plans = (...list) => ({ HBAR_SPENDING_PLANS_CONFIG: JSON.stringify(list) });
const partner = (fields) => ({ id: 'partner', subscriptionTier: 'EXTENDED', evmAddresses: [PARTNER], ...fields });
const LIMITS = {
  HBAR_RATE_LIMIT_TINYBAR: 1000,
  HBAR_RATE_LIMIT_BASIC: 100,
  HBAR_RATE_LIMIT_EXTENDED: 200,
  HBAR_RATE_LIMIT_PRIVILEGED: 300,
  HBAR_HOLD_WAIT_MS: 0,
};

describe('HBAR limits', () => {
  const own = cleanup();
  let devnet;
  before(async () => (devnet = await startDevnet()));
  after(() => devnet.close());
  const start = async (settings) => own(await startBudget(devnet, { ...LIMITS, ...settings }));
  const tierOf = async (budget, caller) => (await budget.refusal(10n ** 6n, caller)).tier;

  it("charges a sponsored transaction's later steps, such as its file's deletion, to the sponsor", async () => {
    const { spending } = await start(plans({ id: 'dapp', subscriptionTier: 'EXTENDED', sponsors: [{ to: B }] }));
    const { planIds } = await spending.fundsOf({ sender: A, caller: { ip: '192.0.2.1' }, call: { to: B, data: '0x' } });
    expect((await spending.spenderFor(A, planIds)).plans.map(({ id }) => id)).to.eql(['dapp']);
  });

  describe('a refusal', () => {
    it('says whose limit it is, what remains, and when it resets', async () => {
      const budget = await start({ HBAR_RATE_LIMIT_TINYBAR: 10n * COST, HBAR_RATE_LIMIT_BASIC: COST + 5n });
      await budget.spend();
      const { code, message, data } = (await budget.hold(6n)).refusal;
      const resetsAt = new Date(Math.ceil(devnet.controls.now() / LONG_WINDOW_MS) * LONG_WINDOW_MS).toISOString();
      expect({ code, message, data }).to.deep.equal({
        code: -32606,
        message: 'HBAR Rate limit exceeded',
        data: { limit: 'plan', tier: 'BASIC', reason: 'spent', neededTinybars: '6', remainingTinybars: '5', resetsAt },
      });
      expect(await budget.metric('rpc_relay_hbar_rate_limit', { methodName: 'eth_sendRawTransaction' })).to.equal(1);
    });

    it('gives the limit that a hold would need, and no reset time, where no reset will help', async () => {
      const { message, data } = (await (await start()).hold(150n)).refusal;
      expect(message).to.equal(
        "HBAR Rate limit exceeded: the transaction needs a limit of 0.0000015 HBAR, and its plan's limit is 0.000001 HBAR",
      );
      expect(data).to.deep.equal({
        limit: 'plan',
        tier: 'BASIC',
        reason: 'too_large',
        neededTinybars: '150',
        remainingTinybars: '100',
      });
    });
  });

  describe('a general user', () => {
    it('gets no fresh money from a fresh address, a fresh IP or another address of its IPv6 /56', async () => {
      const budget = await start();
      await budget.hold(100n, { sender: A, ip: '2001:db8:0:100::1' });
      expect(await budget.refusal(1n, { sender: B, ip: '2001:db8:0:1ff::2' })).to.include({ limit: 'plan' });
      expect(await budget.refusal(1n, { sender: A, ip: '198.51.100.2' })).to.include({ limit: 'plan' });
      expect(await budget.refusal(100n, { sender: B, ip: '2001:db8:0:200::1' })).to.equal(undefined);
    });

    for (const [when, settings, caller, limited] of [
      ['with HBAR_BASIC_PLAN_LINK_IP=false', { HBAR_BASIC_PLAN_LINK_IP: false }, {}, false],
      ['behind a private proxy that was not declared', {}, { undeclaredProxy: 'private' }, false],
      ['if it sends forwarding headers from a public address', {}, { undeclaredProxy: 'public' }, true],
    ]) {
      it(`is ${limited ? 'still' : 'not'} limited by IP ${when}`, async () => {
        const budget = await start(settings);
        await budget.hold(100n, { sender: A, ...caller });
        expect((await budget.refusal(1n, { sender: B, ...caller })) !== undefined).to.equal(limited);
        expect(await budget.refusal(1n, { sender: A, ...caller })).to.include({ limit: 'plan' });
      });
    }
  });

  describe('a configured plan', () => {
    it("is its key's, else its sender's, else that of the narrowest active range around its IP", async () => {
      const budget = await start(
        plans(
          partner(),
          { id: 'wide', subscriptionTier: 'PRIVILEGED', ipAddresses: ['10.0.0.0/8', '2001:db8::/32'] },
          { id: 'narrow', subscriptionTier: 'EXTENDED', ipAddresses: ['10.1.0.0/16'] },
          { id: 'former', subscriptionTier: 'EXTENDED', ipAddresses: ['10.2.0.1'], evmAddresses: [B], active: false },
        ),
      );
      for (const [caller, tier] of [
        [{ sender: PARTNER, spendingPlanId: 'wide' }, 'PRIVILEGED'],
        [{ sender: PARTNER, spendingPlanId: 'unknown', ip: '10.0.0.1' }, 'EXTENDED'],
        [{ ip: '10.1.2.3' }, 'EXTENDED'],
        [{ ip: '10.2.0.1' }, 'PRIVILEGED'],
        [{ ip: '2001:db8:5::1' }, 'PRIVILEGED'],
        [{ ip: '10.1.2.3', undeclaredProxy: 'private' }, 'BASIC'],
        [{ ip: '10.1.2.3', undeclaredProxy: 'public' }, 'BASIC'],
        [{ sender: B, spendingPlanId: 'former' }, 'BASIC'],
      ]) {
        expect(await tierOf(budget, caller), JSON.stringify(caller)).to.equal(tier);
      }
    });

    it("shares one limit among its members, which may differ from its tier's", async () => {
      const budget = await start(plans(partner({ ipAddresses: ['10.0.0.1'], limitTinybars: 500 })));
      await budget.hold(450n, { sender: PARTNER });
      expect(await budget.refusal(51n, { ip: '10.0.0.1' })).to.include({ limit: 'plan', remainingTinybars: '50' });
    });

    it('counts a hold once where a further window is as long as the main one', async () => {
      const budget = await start(plans(partner({ windows: [{ durationMs: LONG_WINDOW_MS, limitTinybars: 150 }] })));
      await budget.hold(100n, { sender: PARTNER });
      expect(await budget.refusal(51n, { sender: PARTNER })).to.include({ remainingTinybars: '50' });
    });
  });

  it("limits the operator's own address by the total alone", async () => {
    const operator = newOperator(devnet);
    const budget = await start({ ...operator.settings, ...plans(partner()) });
    expect(await budget.refusal(1000n, { sender: operator.address })).to.equal(undefined);
    expect(await tierOf(budget, { sender: operator.address })).to.equal('OPERATOR');
  });

  it('keeps the reserve from BASIC users, where a higher plan exists', async () => {
    const budget = await start({ HBAR_RATE_LIMIT_BASIC: 1000, ...plans(partner()) });
    await budget.hold(900n, { sender: A });
    expect(await budget.refusal(1n, { sender: B, ip: '10.0.0.2' })).to.include({
      limit: 'operator',
      remainingTinybars: '0',
    });
    expect(await budget.refusal(100n, { sender: PARTNER })).to.equal(undefined);
    expect(await budget.refusal(101n, { sender: PARTNER })).to.include({ limit: 'operator', tier: 'EXTENDED' });

    const without = await start({ HBAR_RATE_LIMIT_BASIC: 1000, ...plans(partner({ active: false })) });
    expect(await without.refusal(1000n)).to.equal(undefined);
  });

  it("shares one allowance among general users' large transactions and series, with more room for retries", async () => {
    const budget = await start(plans(partner({ subscriptionTier: 'BASIC' })));
    const user = (number, risk) => ({ sender: address(100 + number), ip: `10.0.0.${number}`, risk });
    for (let n = 0; n < 5; n++) expect((await budget.hold(100n, user(n, 'large'))).refusal).to.equal(undefined);
    for (const risk of ['large', 'follower'])
      expect(await budget.refusal(1n, user(5, risk))).to.include({ limit: 'basic_large', remainingTinybars: '0' });
    expect((await budget.hold(100n, user(5, 'retry'))).refusal).to.equal(undefined);
    expect(await budget.refusal(1n, user(6, 'retry'))).to.include({ limit: 'basic_retry', remainingTinybars: '0' });
    expect(await budget.refusal(100n, user(6)), 'an ordinary transaction').to.equal(undefined);
    expect(await budget.refusal(100n, { sender: PARTNER, risk: 'large' }), 'a configured plan').to.equal(undefined);
  });

  it('counts no refusal in shadow mode for a series that would only have been sent more slowly', async () => {
    const budget = await start({
      HBAR_SHADOW_MODE: true,
      HBAR_RATE_LIMIT_TINYBAR: 10n * COST,
      HBAR_RATE_LIMIT_BASIC: COST,
      HBAR_BASIC_LARGE_PERCENT: 0,
    });
    await budget.spend({ risk: 'large' });
    const refusals = () => budget.metric('rpc_relay_hbar_refusals_total', { shadow: 'true', limit: 'basic_large' });
    await budget.hold(1n, { sender: B, ip: '10.0.0.2', risk: 'follower' });
    expect(await refusals()).to.equal(0);
    await budget.hold(1n, { sender: B, ip: '10.0.0.2', risk: 'large' });
    expect(await refusals()).to.equal(1);
  });

  it('caps one transaction, also when its hold is enlarged', async () => {
    const budget = await start({ HBAR_MAX_TRANSACTION_TINYBAR: 50 });
    expect(await budget.refusal(51n)).to.include({ limit: 'transaction', reason: 'too_large' });
    const { raise } = await budget.hold(10n);
    expect([await raise(51n), await raise(50n)]).to.deep.equal([false, true]);
  });

  it("raises the tiers' limits only within the first half of the budget", async () => {
    const budget = await start({ HBAR_PLAN_BOOST_FACTOR: 3, ...plans(partner({ limitTinybars: 10 })) });
    expect(await budget.refusal(301n)).to.include({ limit: 'plan', remainingTinybars: '300' });
    expect(await budget.refusal(11n, { sender: PARTNER }), 'a limit of its own').to.include({ limit: 'plan' });
    expect((await budget.hold(300n)).refusal).to.equal(undefined);
    const other = { sender: B, ip: '10.0.0.2' };
    expect(await budget.refusal(201n, other)).to.include({ limit: 'plan', remainingTinybars: '100' });
    expect((await budget.hold(200n, other)).refusal).to.equal(undefined);
    expect(await budget.refusal(100n, { sender: address(3), ip: '10.0.0.3' })).to.equal(undefined);
  });

  it('refuses nothing in shadow mode, and counts what it would have refused', async () => {
    const budget = await start({ HBAR_SHADOW_MODE: true });
    await budget.spend();
    expect((await budget.hold(5000n)).refusal).to.equal(undefined);
    expect(await budget.reports.status()).to.include({ mode: 'shadow', spentTinybars: COST, heldTinybars: 5000n });
    expect(await budget.metric('rpc_relay_hbar_refusals_total', { shadow: 'true' })).to.equal(2);
    expect(await budget.metric('rpc_relay_hbar_rate_limit')).to.equal(0);
  });

  it('still measures when it is off', async () => {
    const budget = await start({ HBAR_RATE_LIMIT_TINYBAR: 0, HBAR_MAX_TRANSACTION_TINYBAR: 1 });
    await budget.spend();
    expect(await budget.reports.status())
      .to.include({ mode: 'off', spentTinybars: COST })
      .and.not.have.property('limitTinybars');
    expect(budget.summary()).to.equal('off: spending is measured but not limited');
  });

  it('lets a request wait for the holds in its way', async () => {
    const budget = await start({ HBAR_HOLD_WAIT_MS: 30_000 });
    const first = await budget.hold(100n);
    const second = budget.hold(100n);
    await until(async () => (await budget.metric('rpc_relay_hbar_waiting')) === 1);
    await first.release();
    expect((await second).refusal).to.equal(undefined);
  });

  it('refuses a request that has waited in vain', async () => {
    const budget = await start({ HBAR_HOLD_WAIT_MS: 50 });
    await budget.hold(100n);
    expect(await budget.refusal(1n)).to.include({ reason: 'held' });
  });

  it('resets a shorter window and the hourly BASIC cap within the window, and everything after it', async () => {
    const network = own(await startDevnet());
    const [HOUR, DAY] = [3_600_000, 86_400_000];
    network.controls.advanceClock(DAY - (network.controls.now() % DAY) + 1000);
    const limits = {
      HBAR_RATE_LIMIT_DURATION: DAY,
      HBAR_RATE_LIMIT_TINYBAR: 4n * COST,
      HBAR_RESERVE_PERCENT: 0,
      HBAR_BASIC_HOURLY_TINYBAR: COST,
    };
    const budget = own(
      await startBudget(network, {
        ...limits,
        ...plans(partner({ windows: [{ durationMs: HOUR, limitTinybars: String(COST) }] })),
      }),
    );
    const stranger = { sender: B, ip: '10.0.0.2' };
    const resetsIn = async (caller) =>
      Math.round((Date.parse((await budget.refusal(1n, caller)).resetsAt) - network.controls.now()) / HOUR);

    for (const hours of [1, 23]) {
      await budget.spend();
      await budget.spend({ sender: PARTNER });
      expect([await resetsIn(stranger), await resetsIn({ sender: PARTNER })]).to.deep.equal([hours, hours]);
      network.controls.advanceClock(hours * HOUR);
    }
    expect(await budget.reports.status()).to.include({ remainingTinybars: 4n * COST });

    expect(await budget.reports.plan({ evmAddress: A })).to.include({ spentTinybars: 0n });
    network.controls.advanceClock(DAY);
    expect(await budget.reports.plan({ evmAddress: A }), 'a BASIC plan, after an idle window').to.equal(undefined);
  });

  describe('at start', () => {
    const warnings = (budget) => budget.logs.filter(({ level }) => level === 40).map(({ msg }) => msg);

    it('says what is in force, and has no warning for sound settings', async () => {
      const budget = own(
        await startBudget(devnet, {
          HBAR_RATE_LIMIT_DURATION: 86_400_000,
          HBAR_RATE_LIMIT_BASIC: 5e9,
          HBAR_RATE_LIMIT_TINYBAR: 5.5e9,
          ...plans(partner()),
        }),
      );
      expect(budget.summary()).to.equal('55 HBAR every day (BASIC 50, EXTENDED 50, PRIVILEGED 100), 1 configured plan');
      expect(warnings(budget)).to.deep.equal([]);
    });

    it("gives each tier's largest transaction", async () => {
      const { logs } = own(await startBudget(devnet, { HBAR_RATE_LIMIT_TINYBAR: 1e9, ...plans(partner()) }));
      // 8 HBAR for the fee at 11,111 tinybar a byte past the first 1,094, and the 1 HBAR that an abort costs at most.
      expect(await until(() => logs.find(({ BASIC }) => BASIC))).to.deep.include({
        BASIC: { holdHbar: '9', bytes: 73_084 },
        EXTENDED: { holdHbar: '10', bytes: 82_084 },
      });
    });

    it("counts Pectra's gas floor towards the largest transaction", async () => {
      const largest = async (network) => {
        const { logs } = own(await startBudget(network, { HBAR_RATE_LIMIT_BASIC: 5e7 }));
        return (await until(() => logs.find(({ BASIC }) => BASIC))).BASIC.bytes;
      };
      // Past the fee's first 1,094 bytes, a byte holds 11,111 tinybar and 16 or 40 gas at 85.2 tinybar.
      expect(await largest(own(await startDevnet({ hardfork: 'cancun' })))).to.equal(4830);
      expect(await largest(devnet)).to.equal(4150);
    });

    for (const [settings, warning] of [
      [{ HBAR_RATE_LIMIT_EXTENDED: 99 }, 'HBAR_RATE_LIMIT_EXTENDED is below HBAR_RATE_LIMIT_BASIC'],
      [{ HBAR_RATE_LIMIT_TINYBAR: 0 }, 'HBAR_RATE_LIMIT_TINYBAR is 0, so nothing limits what the operator pays'],
      [{ HBAR_SHADOW_MODE: true }, 'HBAR_SHADOW_MODE is on, so the budget refuses nothing'],
      // The budget never talks to a consensus node, and its mirror is still the devnet's.
      [
        { HEDERA_NETWORK: '{"node.invalid:50211":"0.0.3"}' },
        'Without Redis the budget holds for one process only: replicas do not see what the others have in flight',
      ],
    ]) {
      it(`warns: ${warning}`, async () => expect(warnings(await start(settings))).to.deep.equal([warning]));
    }
  });
});
