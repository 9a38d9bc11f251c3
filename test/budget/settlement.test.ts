import { expect } from 'chai';
import { getCreateAddress } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { GAS_PRICE, HBAR, WEIBARS_PER_TINYBAR as WEI } from '../support/wallet.js';
import { newOperator, startBudget, submit, TRANSFER_COST as COST } from './budget-bench.js';

/** Pays the address in the first word the tinybar in the second, out of its own balance. */
const PAYS_OUT = '5f5f5f5f6020355f355af1';
const REVERTS = '5f5ffd';
const word = (value) => BigInt(value).toString(16).padStart(64, '0');

describe('settling', () => {
  const own = cleanup();
  let devnet, chain, mirror, operator, sender, paysOut, reverts;

  async function deploy(code, value) {
    const deployer = chain.createAccount();
    const data = `0x60${(code.length / 2).toString(16).padStart(2, '0')}8060095f395ff3${code}`;
    await submit(devnet, { sender: deployer, to: null, data, value, gasLimit: 200_000, price: GAS_PRICE });
    return getCreateAddress({ from: deployer.address, nonce: 0 });
  }
  before(async () => {
    devnet = await startDevnet();
    ({ chain, mirror } = devnet.controls);
    paysOut = await deploy(PAYS_OUT, 100n * HBAR * WEI);
    reverts = await deploy(REVERTS, 0n);
  });
  after(() => devnet.close());
  beforeEach(() => ([operator, sender] = [newOperator(devnet), chain.createAccount()]));
  afterEach(() => {
    mirror.clearFaults();
    mirror.setLag(0);
    chain.setCongestionMultiplier(1);
  });

  const start = async (settings, options) =>
    own(await startBudget(devnet, { ...operator.settings, ...settings }, options));
  const pay = (fields) => submit(devnet, { payer: operator.accountId, sender, ...fields });
  const asked = (pattern) => mirror.requests().filter((request) => pattern.test(request));
  const call = { gasLimit: 80_000 };

  /** `rebuilt: false` marks what the mirror's list alone does not show. */
  const cases = {
    'a success that the sender pays for': { fields: () => ({ price: GAS_PRICE }), cost: 0n },
    'sponsored gas': { fields: () => ({}), cost: COST },
    'partly sponsored gas, whose refund goes to the payer first': {
      fields: () => ({ type: 0, price: 30n * WEI, gasLimit: 30_000 }),
      cost: COST - 900_000n,
    },
    'a revert, for which the sender pays far more': {
      fields: () => ({ ...call, to: reverts, price: GAS_PRICE }),
      cost: 83_333n,
    },
    'a sponsored revert': { fields: () => ({ ...call, to: reverts }) },
    'a wrong nonce': { fields: () => ({ nonce: 7, price: GAS_PRICE }), cost: 83_333n },
    'value that the sender pays to the payer': {
      fields: () => ({ to: operator.address, value: HBAR * WEI }),
      cost: COST,
    },
    'value that hides a part of the fee': {
      fields: () => ({ to: operator.address, value: 1000n * WEI, price: 10n * WEI }),
      cost: 21_000n * 61n,
    },
    'value that hides the whole fee': {
      fields: () => ({ to: operator.address, value: COST * WEI }),
      cost: COST,
      rebuilt: false,
    },
    'value that a contract pays to the payer': {
      fields: () => ({ ...call, to: paysOut, data: `0x${word(operator.address)}${word(HBAR)}` }),
    },
    'a staking reward': { fields: () => (chain.grantStakingReward(operator.accountId, 5n * HBAR), {}), cost: COST },
    'a staking reward with a failure': {
      fields: () => (chain.grantStakingReward(operator.accountId, HBAR), { nonce: 7 }),
      cost: 83_333n,
    },
    "the payer's own transfer": {
      fields: () => ({ sender: operator, value: 100n * HBAR * WEI, price: GAS_PRICE }),
      cost: 0n,
    },
    "the payer's own revert": {
      fields: () => ({ ...call, sender: operator, to: reverts, price: GAS_PRICE }),
      cost: 83_333n,
      rebuilt: false,
    },
    "the payer's own wrong nonce": { fields: () => ({ sender: operator, nonce: 7, price: GAS_PRICE }), cost: 83_333n },
  };
  for (const [name, { fields, cost, rebuilt = true }] of Object.entries(cases)) {
    it(`books the payer's fee alone for ${name}${rebuilt ? ', and finds it again after a restart' : ''}`, async () => {
      const budget = await start();
      const { payerDebitTinybars } = await budget.charge(HBAR, () => pay(fields()));
      expect(await budget.settled()).to.include({ spentTinybars: payerDebitTinybars, heldTinybars: 0n });
      if (cost === undefined) expect(payerDebitTinybars > COST).to.equal(true);
      else expect(payerDebitTinybars).to.equal(cost);
      if (rebuilt) expect(await (await start()).reports.status()).to.include({ spentTinybars: payerDebitTinybars });
    });
  }

  it("settles a burst from the payer's list alone, free transactions included", async () => {
    const budget = await start();
    chain.holdBlocks();
    for (let n = 0; n < 620; n++) {
      const { attempt } = await pay(n % 2 === 0 ? {} : { price: GAS_PRICE });
      await budget.hold(COST, { attempt });
    }
    mirror.resetRequests();
    chain.releaseBlocks();
    expect(await budget.settled()).to.include({ spentTinybars: 310n * COST });
    expect(await budget.reports.breakdown()).to.include({ recoveredTinybars: 0n });
    expect(asked(/transactions\?/).length).to.be.within(7, 9);
    expect(asked(/transactions\/|results/)).to.deep.equal([]);
  });

  it('books a charge above its hold in full, counts it and logs it', async () => {
    const budget = await start();
    chain.setCongestionMultiplier(10, { at: 'consensus' });
    await budget.spend();
    expect(await budget.metric('rpc_relay_hbar_spent_tinybars')).to.equal(Number(10n * COST));
    expect(await budget.metric('rpc_relay_hbar_overruns_total')).to.equal(1);
    expect(await budget.metric('rpc_relay_hbar_overrun_tinybars_total')).to.equal(Number(9n * COST));
    expect(budget.logs.filter(({ level }) => level === 50).map(({ msg }) => msg)).to.deep.equal([
      'The network charged more than was held',
    ]);
  });

  it('shows limits, holds, spending and the balance as metrics', async () => {
    const budget = await start();
    await budget.spend();
    await budget.hold(7n);
    devnet.controls.advanceClock(10_000);
    const expected = {
      rpc_relay_hbar_rate_total_limit: 250n * HBAR,
      rpc_relay_hbar_rate_remaining: 250n * HBAR - COST - 7n,
      rpc_relay_hbar_held_tinybars: 7n,
      rpc_relay_hbar_open_holds: 1n,
      rpc_relay_hbar_tier_spent_tinybars: COST,
      rpc_relay_hbar_charged_tinybars_total: COST,
      rpc_relay_hbar_active_plans: 2n,
    };
    for (const [name, value] of Object.entries(expected))
      expect(await budget.metric(name), name).to.equal(Number(value));
    expect(await budget.metric('rpc_relay_hbar_oldest_hold_seconds')).to.be.within(10, 20);
    expect(
      await budget.metric('rpc_relay_consensusnode_response', {
        type: 'EthereumTransaction',
        status: 'SUCCESS',
        le: 1e7,
      }),
    ).to.equal(1);
    const balance = Number(chain.balanceOf(operator.accountId));
    await until(
      async () => (await budget.metric('rpc_relay_operator_balance', { accountId: operator.accountId })) === balance,
    );
  });

  it('keeps a hold that the mirror does not know until that mirror is well past its expiry', async () => {
    const budget = await start();
    await budget.hold(COST);
    mirror.setLag(600_000);
    devnet.controls.advanceClock(120_000);
    mirror.resetRequests();
    await until(() => asked(/transactions\?/).length >= 2);
    expect(await budget.reports.status()).to.include({ heldTinybars: COST });
    mirror.setLag(0);
    expect(await budget.settled()).to.include({ spentTinybars: 0n, heldTinybars: 0n });
  });

  it('keeps a hold while the list of transactions is behind the blocks', async () => {
    const budget = await start();
    mirror.setLag(100_000, { path: '/transactions' });
    await budget.hold(COST, { attempt: (await pay()).attempt });
    devnet.controls.advanceClock(60_000);
    mirror.resetRequests();
    await until(() => asked(/transactions\?.*account\.id/).length >= 2);
    expect(await budget.reports.status()).to.include({ heldTinybars: COST });
    mirror.setLag(0);
    expect(await budget.settled()).to.include({ spentTinybars: COST });
  });

  it('keeps the hold of a transaction with a receipt, though the mirror seems current and does not list it', async () => {
    const budget = await start();
    const body = JSON.stringify({ transactions: [], links: { next: null } });
    mirror.inject({ status: 200, body, path: 'account.id', count: Infinity });
    const { attempt } = await budget.charge(COST, pay);
    // The clock jumps past the time at which a receipt is reported, and the mirror must not jump with it.
    mirror.setLag(11_000);
    devnet.controls.advanceClock(11_000);
    await until(async () => (await budget.ledger.status()).unbookedReceipt === attempt.transactionId);
    devnet.controls.advanceClock(60_000);
    mirror.resetRequests();
    await until(() => asked(/transactions\?.*account\.id/).length >= 2);
    expect(await budget.reports.status()).to.include({ heldTinybars: COST });
    mirror.clearFaults();
    expect(await budget.settled()).to.include({ spentTinybars: COST });
  });

  it('keeps the hold of an id that went to several nodes until it has expired', async () => {
    const budget = await start();
    await budget.charge(3n * COST, pay, { nodes: 2 });
    await budget.charge(COST, pay);
    await until(async () => (await budget.reports.status()).spentTinybars === 2n * COST);
    expect(await budget.reports.status()).to.include({ heldTinybars: 2n * COST, openHolds: 1 });
    devnet.controls.advanceClock(45_000);
    expect(await budget.settled()).to.include({ spentTinybars: 2n * COST });
  });

  it("counts what another program pays from the operator's account, and says so", async () => {
    const budget = await start();
    await pay();
    await budget.spend();
    expect(await budget.reports.status()).to.include({ spentTinybars: 2n * COST });
    expect(budget.logs.find(({ level }) => level === 40)).to.include({
      msg: 'The budget counts transactions of this payer that the relay did not send, or has no record of',
      tinybars: String(COST),
    });
  });

  it('keeps its cursor behind consensus when the window has begun only by its own clock', async () => {
    const network = own(await startDevnet());
    const { controls } = network;
    controls.advanceClock(3_600_000 - (controls.now() % 3_600_000) + 3_000_000);
    const ahead = { ...network, controls: { ...controls, now: () => controls.now() + 601_000 } };
    const budget = own(await startBudget(ahead, { HBAR_RATE_LIMIT_DURATION: 3_600_000 }, { ready: false }));
    await until(() => budget.logs.some(({ level }) => level === 40));
    controls.advanceClock(31_000);
    await until(() => budget.ready());
    await budget.spend();
    expect(await budget.reports.status()).to.include({ spentTinybars: COST });
  });

  it('settles what it can when it closes', async () => {
    const budget = await start();
    await budget.charge(COST, pay);
    await budget.close();
    expect(await budget.reports.status()).to.include({ spentTinybars: COST, openHolds: 0 });
  });

  describe('at start', () => {
    it("counts the paymasters' fees, and nothing that another account paid", async () => {
      const paymaster = chain.createAccount();
      await pay();
      await pay({ payer: paymaster.accountId, to: operator.address, value: WEI });
      await pay({ payer: undefined, sender: operator, price: GAS_PRICE });
      const budget = await start({
        PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, '1']]),
      });
      expect(await budget.reports.status()).to.include({ spentTinybars: 2n * COST });
    });

    it('reads again for what was in flight, and counts nothing twice', async () => {
      await pay();
      const budget = await start();
      await pay();
      await budget.spend();
      await budget.charge(COST, pay, { nodes: 2 });
      expect(await budget.reports.status()).to.include({ books: 'provisional' });
      devnet.controls.advanceClock(45_000);
      await until(async () => (await budget.reports.status()).books === 'whole');
      expect(await budget.settled()).to.include({ spentTinybars: 4n * COST });
      expect(await budget.reports.breakdown()).to.include({ recoveredTinybars: 2n * COST });
    });

    for (const [trouble, fault] of [
      ['does not know the operator', { status: 404, path: '/accounts/' }],
      ['cannot list transactions', { status: 400, path: '/transactions' }],
    ]) {
      it(`is not ready and admits nothing while the mirror ${trouble}, and then recovers`, async () => {
        mirror.inject({ ...fault, count: Infinity });
        const budget = await start({ HBAR_HOLD_WAIT_MS: 10 }, { ready: false });
        await until(() => budget.logs.some(({ msg }) => msg === "This window's spending cannot be read yet"));
        expect((await budget.hold(1n)).refusal).to.include({
          code: -32002,
          message: "mirror node unavailable: this window's spending has not been read from it yet",
        });
        expect(budget.ready()).to.equal(false);
        mirror.clearFaults();
        await until(() => budget.ready());
        expect(await budget.refusal(1n)).to.equal(undefined);
      });
    }

    it('takes an old head for an idle network in the end, but never on a public network', async () => {
      mirror.setLag(600_000);
      devnet.controls.advanceClock(120_000);
      const [mainnet, local] = [await start({ CHAIN_ID: 295 }, { ready: false }), await start({}, { ready: false })];
      await until(() => [mainnet, local].every(({ logs }) => logs.some(({ level }) => level === 40)));
      devnet.controls.advanceClock(30_000);
      await until(() => local.ready());
      await local.close();
      mirror.resetRequests();
      await until(() => asked(/blocks/).length >= 2);
      expect(mainnet.ready()).to.equal(false);
    });

    it('waits until the mirror has passed its start, however long a mirror that advances takes', async () => {
      mirror.setLag(40_000);
      const { advanceClock } = devnet.controls;
      for (let block = 0; block < 20; block++) advanceClock(2000);
      const budget = await start({ HBAR_WAIT_FOR_MIRROR: true }, { ready: false });
      await until(() => budget.logs.some(({ msg }) => msg.startsWith('There is no complete record')));
      // A transaction of the previous process, which was still in flight.
      advanceClock(2000);
      await pay();
      for (let round = 0; round < 4; round++) {
        advanceClock(9000);
        mirror.resetRequests();
        await until(() => asked(/transactions\?/).length >= 2);
        expect(budget.ready()).to.equal(false);
      }
      advanceClock(15_000);
      await until(() => budget.ready());
      expect(await budget.reports.status()).to.include({ spentTinybars: COST });
    });

    it('does not trust a mirror that is far behind', async () => {
      mirror.setLag(600_000);
      await pay();
      devnet.controls.advanceClock(120_000);
      const budget = await start({}, { ready: false });
      await until(() => budget.logs.some(({ level }) => level === 40));
      expect(budget.ready()).to.equal(false);
      mirror.setLag(0);
      await until(() => budget.ready());
      expect(await budget.reports.status()).to.include({ spentTinybars: COST });
    });
  });
});
