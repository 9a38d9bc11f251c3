import { expect } from 'chai';
import { loadPlans } from '../../src/config/plans/plans-file.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { sleep } from '../../src/scheduling/sleep.js';
import { TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { settledOn, sponsor } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { GAS_PRICE, HBAR, sign, stranger } from '../support/wallet.js';
import { ADMIN_KEY, withShorthands } from '../traffic/relays.js';

const TRANSFER = '0xa9059cbb';

describe('sponsoring by dapp, on two replicas', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let devnet, relays, debit, game, shop;
  let hosts = 1;

  /** A new account, at an IP of its own unless it is given one. */
  function newUser(from = `127.0.7.${hosts++}`) {
    const account = devnet.controls.chain.createAccount();
    const client = own(rpcClient(relays[hosts % 2].url, { from }));
    const user = {
      address: account.address.toLowerCase(),
      ip: from,
      nonce: 0,
      /** Gives the error, if there is one. */
      async send(fields) {
        const { raw } = sign(account, { price: 0n, nonce: user.nonce, ...fields });
        const { error } = await client.send('eth_sendRawTransaction', raw);
        if (!error) user.nonce++;
        return error;
      },
      ask: (call) => client.call('hbar_sponsorship', { from: account.address, ...call }),
    };
    return user;
  }
  const admin = async (...request) => (await relays[0].admin(...request)).json;
  const spentBy = async (id) => (
    await settledOn(relays[0]),
    BigInt((await admin('GET', `/plans/${id}`)).spentTinybars)
  );
  const buy = () => ({ to: shop, data: TRANSFER, gasLimit: 22_000 });

  before(async () => {
    const redis = own(await startRedis());
    devnet = own(await startDevnet());
    [game, shop] = devnet.accounts.map(({ address }) => address.toLowerCase());
    // A hold is about 1.3 times a transfer's cost, so these let 2 and 10 run.
    const limits = { perSenderTinybars: String((5n * COST) / 2n), limitTinybars: String((21n * COST) / 2n) };
    const sponsored = sponsor(devnet, 250n * HBAR, {
      PAYMASTER_ENABLED: '',
      PAYMASTER_WHITELIST: '',
      MAX_GAS_ALLOWANCE_HBAR: '',
      REDIS_URL: redis.url,
      ADMIN_API_KEY: ADMIN_KEY,
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([
        { id: 'game', subscriptionTier: 'EXTENDED', sponsors: [{ to: game }], ...limits },
      ]),
    });
    debit = sponsored.debit;
    relays = (await Promise.all([0, 1].map(() => startRelay(devnet, sponsored.settings)))).map(own).map(withShorthands);
    await admin('POST', '/plans', {
      id: 'shop',
      subscriptionTier: 'EXTENDED',
      maxTransactionTinybars: '0.05 HBAR',
      sponsors: [{ to: shop, selectors: [TRANSFER] }],
    });
  });

  it('stops one sender at its limit, by address and by IP, and leaves its own plan alone', async () => {
    const user = newUser();
    expect(await user.ask({ to: game })).to.eql({ sponsored: true, gas: '0x5208' });
    expect([await user.send({ to: game }), await user.send({ to: game })]).to.eql([undefined, undefined]);
    expect(await spentBy('game')).to.equal(2n * COST);

    const { code, data } = await user.send({ to: game });
    expect({ code, ...data }).to.include({ code: -32606, limit: 'sender', remainingTinybars: String(COST / 2n) });
    expect(await user.ask({ to: game })).to.include({ sponsored: false, ...data });
    expect((await newUser(user.ip).send({ to: game })).data).to.include({ limit: 'sender' });
    expect((await admin('GET', `/plans?address=${user.address}`)).plans).to.eql([]);
    const refusal = await until(async () => (await admin('GET', `/refusals?sender=${user.address}`)).refusals[0]);
    expect(refusal.message).to.match(/^its share of the plan game has 0\.007455 of 0\.037275 HBAR left/);
  });

  it("holds a sender's limit against a burst from one IP through both replicas", async () => {
    const users = Array.from({ length: 8 }, () => (hosts++, newUser('127.0.8.1')));
    const errors = await Promise.all(users.map((user) => user.send({ to: game })));
    expect(errors.filter((error) => !error)).to.have.length(2);
    expect(await spentBy('game')).to.equal(4n * COST);
  });

  it("holds the dapp's limit against many, while the other dapp and paying users go on", async () => {
    const errors = await Promise.all(Array.from({ length: 16 }, () => newUser().send({ to: game })));
    expect(errors.flatMap((error) => error?.data.limit ?? [])).to.eql(Array(10).fill('plan'));
    expect(await spentBy('game')).to.equal(10n * COST);

    const user = newUser();
    expect(await user.ask({ to: game })).to.include({ sponsored: false, reason: 'spent', limit: 'plan' });
    expect(await user.send(buy())).to.equal(undefined);
    expect(await user.send({ to: game, price: GAS_PRICE })).to.equal(undefined);
    const { plans } = (await settledOn(relays[0]), await admin('GET', '/plans'));
    expect(plans.map(({ id }) => id)).to.eql(['game', 'shop']);
    expect(debit()).to.equal((await spentBy('game')) + (await spentBy('shop')));
  });

  it('caps each transaction, and not the sum of a series', async () => {
    const user = newUser();
    const { message, data } = await user.send({ ...buy(), gasLimit: 100_000 });
    expect(data).to.include({ limit: 'transaction', reason: 'too_large' });
    expect(message).to.match(/the limit for one transaction is 0\.05 HBAR$/);
    expect(await user.ask({ to: shop, data: TRANSFER, gas: '0x186a0' })).to.include({ message, ...data });
    const series = await Promise.all([0, 1, 2, 3, 4, 5].map((nonce) => user.send({ ...buy(), nonce })));
    expect(series).to.eql(Array(6).fill(undefined));
  });

  it('sponsors no other function, no deployment, and nobody who is blocked', async () => {
    const user = newUser();
    for (const call of [
      { to: shop },
      { to: shop, data: '0x095ea7b3' },
      { to: shop, data: '0xa9059c' },
      { data: TRANSFER },
    ]) {
      expect(await user.ask(call)).to.include({ sponsored: false, reason: 'no_sponsor' });
      expect((await user.send({ ...call, gasLimit: 60_000 })).message).to.match(/^max fee per gas less than/);
    }
    const call = { to: shop, data: TRANSFER };
    expect((await user.ask({ ...call, from: stranger().address })).message).to.match(/has no account/);
    expect((await user.ask({ ...call, value: `0x${'f'.repeat(30)}` })).message).to.match(/^insufficient funds/);
    expect((await relays[0].send('hbar_sponsorship', call)).error.code).to.equal(-32602);

    await admin('PATCH', `/plans/${user.address}`, { active: false });
    expect(await user.ask(call)).to.include({ sponsored: false });
    expect(await user.send(buy())).to.have.property('message');
  });

  it('gives a call to the plan that names its function, and to only one', async () => {
    const plan = (sponsors) => ({ id: 'all', subscriptionTier: 'BASIC', limitTinybars: 1, sponsors });
    expect(await admin('POST', '/plans', plan([{ to: game }]))).to.eql({ error: `${game} is in the plan game` });
    await admin('POST', '/plans', plan([{ to: shop }]));
    const user = newUser();
    expect(await user.ask({ to: shop })).to.include({ reason: 'too_large', tier: 'BASIC' });
    expect(await user.ask({ to: shop, data: TRANSFER })).to.include({ sponsored: true });
    expect(await admin('PATCH', '/plans/shop', { active: false })).to.include({ maxTransactionTinybars: '5000000' });
    expect(await user.ask({ to: shop, data: TRANSFER })).to.include({ reason: 'too_large', tier: 'BASIC' });
  });

  /** A new plan that sponsors a new address, which is also its id. */
  async function newDapp(members) {
    const to = devnet.controls.chain.createAccount().address.toLowerCase();
    await admin('POST', '/plans', { id: to.slice(2), subscriptionTier: 'EXTENDED', sponsors: [{ to }], ...members });
    return { to, id: to.slice(2) };
  }
  const queued = (user, count) =>
    until(async () => {
      const { result } = await relays[0].send('txpool_contentFrom', user.address);
      return Object.keys(result.queued).length === count;
    });

  it('holds what is queued to a plan that has since been lowered, deactivated or deleted', async () => {
    const changes = [['PATCH', { limitTinybars: String(COST) }], ['PATCH', { active: false }], ['DELETE']];
    const before = (await settledOn(relays[0]), debit());
    const errors = await Promise.all(
      changes.map(async ([method, change]) => {
        const [{ to, id }, user] = [await newDapp(), newUser()];
        const behindGap = user.send({ to, nonce: 1 });
        await queued(user, 1);
        await admin(method, `/plans/${id}`, change);
        await sleep(1000);
        await user.send({ to, nonce: 0, price: GAS_PRICE });
        return (await behindGap)?.code;
      }),
    );
    expect([errors, (await settledOn(relays[0]), debit())]).to.eql([[-32606, -32606, -32606], before]);
  });

  it('does not call a transaction too large because of those before it', async () => {
    const [{ to }, user] = [await newDapp({ perSenderTinybars: String((3n * COST) / 2n) }), newUser()];
    const first = user.send({ to, nonce: 1 });
    await queued(user, 1);
    const { message, data } = await user.send({ to, nonce: 2 });
    expect({ message, ...data }).to.include({ message: 'HBAR Rate limit exceeded', limit: 'sender', reason: 'spent' });
    await user.send({ to, nonce: 0, price: GAS_PRICE });
    expect(await first).to.equal(undefined);
  });
});

describe('sponsors in the plans file', () => {
  const to = `0x${'ab'.repeat(20)}`;
  const load = (...plans) => loadPlans(JSON.stringify(plans.map((plan) => ({ subscriptionTier: 'BASIC', ...plan }))));

  it('are read in any case, and give a plan without an id someone to apply to', () => {
    const { plans, warnings } = load({ name: 'a', sponsors: [{ to: to.toUpperCase(), selectors: [' A9059CBB'] }] });
    expect([plans[0].sponsors, warnings]).to.eql([[{ to, selectors: [TRANSFER] }], []]);
  });

  for (const [sponsors, problem] of [
    [[{ to, selectors: [] }], /selectors is empty; leave it out/],
    [[{ to, selectors: ['transfer(address,uint256)'] }], /must be a function selector of 8 hex digits/],
    [[{ to, selector: [TRANSFER] }], /did you mean "selectors"/],
    [[{ to: '0x123' }], /to must be an address/],
    [[{ selectors: [TRANSFER] }], /item 1 to /],
    [[to], /must be an object/],
  ]) {
    it(`refuses ${JSON.stringify(sponsors).replaceAll(to, '0x…')}`, () => {
      expect(() => load({ id: 'a', sponsors })).to.throw(problem);
    });
  }

  it('refuses a call that two plans sponsor, but not a contract that is also a sender', () => {
    expect(() => load({ id: 'a', sponsors: [{ to }] }, { id: 'b', sponsors: [{ to }] })).to.throw(
      `the sponsored call ${to} is in plan 1 and in plan 2`,
    );
    expect(load({ id: 'a', sponsors: [{ to }] }, { id: 'b', evmAddresses: [to] }).plans).to.have.length(2);
  });
});
