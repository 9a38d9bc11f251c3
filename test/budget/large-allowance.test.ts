import { expect } from 'chai';
import { getCreateAddress } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { HBAR, sign } from '../support/wallet.js';
import { ADMIN_KEY, callOf, withShorthands } from '../traffic/relays.js';
import { REVERTER } from '../transactions/contracts.js';
import { LONG_WINDOW_MS, newOperator, RECIPIENT } from './budget-bench.js';
import { settledOn } from './sends.js';

const PARTNER_IP = '203.0.113.7';
const PLANS = JSON.stringify([{ id: 'listed', subscriptionTier: 'BASIC', ipAddresses: [PARTNER_IP] }]);

describe("the allowance for general users' large transactions", () => {
  const ownForAll = cleanup(after);
  const own = cleanup();
  let devnet, chain, reverter;
  let sites = 0;

  before(async () => {
    devnet = ownForAll(await startDevnet());
    chain = devnet.controls.chain;
    await chain.submitEthereum(sign(devnet.accounts[0], { data: REVERTER, gasLimit: 100_000 }).raw);
    reverter = getCreateAddress({ from: devnet.accounts[0].address, nonce: 0 }).toLowerCase();
  });

  /** A relay with an operator of its own, behind a trusted proxy so that a test can choose each caller's IP. */
  async function start(settings, keep = own) {
    const operator = newOperator(devnet);
    const opening = chain.balanceOf(operator.accountId);
    const base = { ADMIN_API_KEY: ADMIN_KEY, TRUSTED_PROXIES: '1', HBAR_RATE_LIMIT_DURATION: LONG_WINDOW_MS };
    const relay = withShorthands(keep(await startRelay(devnet, { ...operator.settings, ...base, ...settings })));
    return {
      ...relay,
      operatorPaid: () => opening - chain.balanceOf(operator.accountId),
      budget: async () => (await relay.admin('GET', '/budget')).json,
      /** By default, each call comes from another /56 of one IPv6 /48. */
      async sendFrom({ raw }, ip = `2001:db8:0:${(sites++ % 256).toString(16)}00::1`) {
        const body = { ...callOf('eth_sendRawTransaction'), params: [raw] };
        return (await relay.post(body, { 'x-forwarded-for': ip })).json;
      },
    };
  }

  const large = (bytes, fields) =>
    sign(chain.createAccount(), {
      to: reverter,
      data: `0x${'00'.repeat(bytes)}`,
      gasLimit: 30_000 + 10 * bytes,
      ...fields,
    });
  const transfer = (account = chain.createAccount(), nonce = 0) => sign(account, { to: RECIPIENT, nonce });

  /** Sends reverting calls, and halves their size whenever one is refused. Returns the last refusal. */
  async function useUp(relay, largestBytes) {
    let refusal;
    for (let bytes = largestBytes; bytes > 1000;) {
      refusal = (await relay.sendFrom(large(bytes))).error;
      if (refusal) bytes = bytes > 1100 ? Math.max(1100, Math.floor(bytes / 2)) : 0;
    }
    await settledOn(relay);
    return refusal;
  }

  describe('at the default limits, after a stranger has sent all the reverting calls that it can', function () {
    this.timeout(120_000);
    let relay, refusal;
    before(async () => {
      const REDIS_URL = ownForAll(await startRedis()).url;
      const sponsoring = { PAYMASTER_ENABLED: true, PAYMASTER_WHITELIST: RECIPIENT, MAX_GAS_ALLOWANCE_HBAR: '1' };
      relay = await start({ REDIS_URL, HBAR_SPENDING_PLANS_CONFIG: PLANS, ...sponsoring }, ownForAll);
      refusal = await useUp(relay, 80_000);
    });

    it('has cost the operator half of its budget', () => {
      expect(Number(relay.operatorPaid()) / 1e8).to.be.within(124.9, 125);
    });

    it('is named in the refusal, the metrics and the admin API', async () => {
      expect(refusal).to.include({
        code: -32606,
        message:
          "HBAR Rate limit exceeded: the allowance for general users' large transactions (HBAR_BASIC_LARGE_PERCENT) has too little left",
      });
      expect(refusal.data).to.include({ limit: 'basic_large', tier: 'BASIC', reason: 'spent' });

      const labels = { limit: 'basic_large' };
      expect(await relay.metric('rpc_relay_hbar_refusals_total', labels)).to.be.above(1);
      expect(await relay.metric('rpc_relay_hbar_shared_limit_tinybars', labels)).to.equal(125e8);
      expect(await relay.metric('rpc_relay_hbar_shared_spent_tinybars', labels)).to.equal(Number(relay.operatorPaid()));

      const { usedUp, sharedLimits } = await relay.budget();
      expect(usedUp).to.equal(false);
      expect(sharedLimits).to.have.length(1);
      expect(sharedLimits[0]).to.include({
        limit: 'basic_large',
        limitTinybars: String(125n * HBAR),
        spentTinybars: String(relay.operatorPaid()),
        usedUp: true,
      });
      const listed = await until(async () => (await relay.admin('GET', '/refusals')).json.refusals[0]);
      expect(listed.message).to.match(
        /^the allowance for general users' large transactions has [\d.]+ of 125 HBAR left/,
      );
    });

    it("lets other users' transfers, calls and series run", async () => {
      const account = chain.createAccount();
      const series = [0, 1, 2].map((nonce) => transfer(account, nonce));
      const sends = [...series, large(900)].map(async (transaction) =>
        expect(await relay.sendFrom(transaction, '198.51.100.1')).to.include({ result: transaction.hash }),
      );
      await Promise.all(sends);
      expect(chain.nonceOf(account.address)).to.equal(3n);
    });

    it('lets a configured plan and a sponsored user send large transactions', async () => {
      expect(await relay.sendFrom(large(20_000), PARTNER_IP)).to.have.property('result');
      expect(await relay.sendFrom(large(20_000, { to: RECIPIENT, price: 0n }))).to.have.property('result');
    });

    it('still retries a transfer that the network has throttled', async () => {
      const transaction = transfer();
      chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED', 1, { ethereumHash: transaction.hash });
      expect(await relay.sendFrom(transaction)).to.include({ result: transaction.hash });
      const statuses = chain.records().map(({ status }) => status);
      expect(statuses.slice(-2)).to.eql(['CONSENSUS_GAS_EXHAUSTED', 'SUCCESS']);
    });
  });

  it('pays for further attempts at a rejected nonce, until the sender has used that nonce', async () => {
    // The allowance is one BASIC limit, and retries may use 0.03 HBAR. An aborted transfer costs 0.016 and holds 0.019.
    const limits = { HBAR_RATE_LIMIT_TINYBAR: 7e6, HBAR_RATE_LIMIT_BASIC: 2e6, HBAR_BASIC_LARGE_PERCENT: 0 };
    const relay = await start({ ...limits, HBAR_BASIC_PLAN_LINK_IP: false });
    const [first, second] = [chain.createAccount(), chain.createAccount()];
    async function rejectOnce(account) {
      chain.failAtConsensus('INVALID_ETHEREUM_TRANSACTION');
      expect((await relay.sendFrom(transfer(account))).error).to.include({ code: -32003 });
      await settledOn(relay);
    }
    const allowanceSpent = async () => BigInt((await relay.budget()).sharedLimits[0].spentTinybars);

    await rejectOnce(first);
    await rejectOnce(second);
    expect(await allowanceSpent(), 'first attempts').to.equal(0n);

    // After this abort, the sender's own plan has no room for a third attempt.
    chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED');
    await relay.sendFrom(transfer(first));
    await settledOn(relay);
    expect(await allowanceSpent()).to.equal(chain.records().at(-1).payerDebitTinybars);

    const { error } = await relay.sendFrom(transfer(second));
    expect(error.message).to.equal(
      "HBAR Rate limit exceeded: the allowance for general users' retries (HBAR_BASIC_LARGE_PERCENT) has too little left",
    );
    expect(error.data).to.include({ limit: 'basic_retry', reason: 'spent' });
    await chain.submitEthereum(transfer(second).raw);
    expect(await relay.sendFrom(transfer(second, 1))).to.have.property('result');
  });

  for (const [name, settings, bytes] of [
    ['a BASIC limit that is the whole budget', { HBAR_RATE_LIMIT_TINYBAR: '10 HBAR' }, 80_000],
    ['a percentage of 0', { HBAR_BASIC_LARGE_PERCENT: 0 }, 80_000],
    [
      'a boosted BASIC limit',
      { HBAR_RATE_LIMIT_TINYBAR: '20 HBAR', HBAR_RATE_LIMIT_BASIC: '1 HBAR', HBAR_PLAN_BOOST_FACTOR: 100 },
      80_000,
    ],
    [
      'file uploads',
      { JUMBO_TX_ENABLED: false, HBAR_RATE_LIMIT_TINYBAR: '15 HBAR', HBAR_RATE_LIMIT_BASIC: '15 HBAR' },
      6000,
    ],
  ]) {
    it(`admits the largest transaction that a BASIC plan admits, with ${name}`, async () => {
      const relay = await start(settings);
      expect(await relay.sendFrom(large(bytes))).to.have.property('result');
      await settledOn(relay);
      expect((await relay.budget()).sharedLimits[0]).to.include({ spentTinybars: String(relay.operatorPaid()) });
    });
  }

  it('reports a budget or a shared limit as used up once a plain transfer no longer fits', async () => {
    const relay = await start({
      HBAR_RATE_LIMIT_TINYBAR: 1_950_000,
      HBAR_BASIC_HOURLY_TINYBAR: '1 HBAR',
      HBAR_RESERVE_PERCENT: 1,
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ subscriptionTier: 'EXTENDED', ipAddresses: [PARTNER_IP] }]),
    });
    const states = async () => {
      const { usedUp, sharedLimits } = await relay.budget();
      return { total: usedUp, ...Object.fromEntries(sharedLimits.map((shared) => [shared.limit, shared.usedUp])) };
    };
    expect(await states()).to.eql({ total: false, reserve: false, basic_hourly: false, basic_large: false });
    await relay.sendFrom(large(0));
    await settledOn(relay);
    expect((await relay.sendFrom(transfer())).error).to.include({ code: -32606 });
    expect(await states()).to.eql({ total: true, reserve: true, basic_hourly: false, basic_large: false });
  });
});
