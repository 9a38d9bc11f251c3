import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay, untilReady } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, HBAR, sign } from '../support/wallet.js';
import { RECIPIENT, TRANSFER_COST as COST } from './budget-bench.js';
import { freshTransaction, sendFresh, settledOn, sponsor, TRANSFER_HOLD as HOLD } from './sends.js';

/** Init code that halts at once, and so uses all the gas it is given. */
const BURNS_ALL = { to: null, data: '0xfe' };

describe("a relay's budget, judged by the operator's balance", () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, redis;
  before(async () => ([devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(shared)));
  const start = async (settings) => own(await startRelay(devnet, settings));
  const inRedis = () => ({ REDIS_URL: redis.url, REDIS_KEY_PREFIX: randomUUID() });
  const submissions = () => devnet.controls.nodes[0].submissions().length;

  for (const [store, storeSettings] of [
    ['memory', () => ({})],
    ['Redis', inRedis],
  ]) {
    it(`charges at most five of 20 parallel sends of 0.1 HBAR to a budget of 0.5, in ${store}`, async () => {
      const { settings, debit } = sponsor(devnet, HBAR / 2n, storeSettings());
      const relay = await start(settings);
      // With the fee for a failure, each costs just under 0.1 HBAR.
      const answers = await Promise.all(
        Array.from({ length: 20 }, () => sendFresh(relay, devnet, { ...BURNS_ALL, gasLimit: 139_000 })),
      );
      expect(answers.filter(({ result }) => result)).to.have.length(5);
      expect(answers.filter(({ error }) => error?.code === -32606)).to.have.length(15);
      expect(await settledOn(relay))
        .to.equal(debit())
        .and.equal(5n * (139_000n * 71n + 83_333n));
    });
  }

  it('refuses at no cost on one replica what was used up through another', async () => {
    const { settings, debit } = sponsor(devnet, COST + HOLD, inRedis());
    const [one, other] = [await start(settings), await start(settings)];
    for (let n = 0; n < 2; n++) expect(await sendFresh(one, devnet)).to.have.property('result');
    const before = submissions();
    const { error } = await sendFresh(other, devnet);
    expect(error).to.include({ code: -32606, message: 'HBAR Rate limit exceeded' });
    expect(error.data).to.include({
      limit: 'operator',
      neededTinybars: String(HOLD),
      remainingTinybars: String(HOLD - COST),
    });
    expect([submissions(), debit()]).to.deep.equal([before, 2n * COST]);
    for (const relay of [one, other])
      expect(await relay.metric('rpc_relay_hbar_rate_remaining')).to.equal(Number(HOLD - COST));
  });

  it('gives one refusal to both callers of a transaction that has waited on two replicas', async () => {
    const { settings } = sponsor(devnet, HOLD + 1n, inRedis());
    const replicas = [await start(settings), await start(settings)];
    await Promise.all(replicas.map(untilReady));
    const raw = freshTransaction(devnet);
    devnet.controls.chain.setConsensusDelay(1500);
    own({ close: () => devnet.controls.chain.setConsensusDelay(0) });
    const before = submissions();
    const first = sendFresh(replicas[0], devnet);
    await until(() => submissions() > before);

    // The replica that does not decide reads the refusal from Redis.
    const [one, other] = await Promise.all(replicas.map((relay) => relay.send('eth_sendRawTransaction', raw)));
    expect(await first).to.have.property('result');
    expect(one).to.deep.equal(other);
    expect(one.error.data).to.include({ reason: 'spent', neededTinybars: String(HOLD) });
  });

  describe('on the file route', () => {
    const large = { to: null, data: `0x${'00'.repeat(24_000)}`, gasLimit: 400_000, price: GAS_PRICE };

    it('refuses a 24 KB deployment before its first file transaction, with a budget of 1 HBAR', async () => {
      const { settings, debit } = sponsor(devnet, HBAR, { JUMBO_TX_ENABLED: 'false' });
      const before = submissions();
      const { error } = await sendFresh(await start(settings), devnet, large);
      expect([error.code, error.data.reason, submissions(), debit()]).to.deep.equal([-32606, 'too_large', before, 0n]);
    });

    it('books every step, the delete after a failure too', async () => {
      const { settings, debit } = sponsor(devnet, 100n * HBAR, {
        JUMBO_TX_ENABLED: 'false',
        HBAR_RATE_LIMIT_BASIC: String(100n * HBAR),
        ...inRedis(),
      });
      const relay = await start(settings);
      expect(await sendFresh(relay, devnet, { ...large, data: `0xfe${large.data.slice(4)}` })).to.have.property(
        'result',
      );
      expect(await settledOn(relay)).to.equal(debit());
      for (const operation of ['FileCreate', 'FileAppend', 'Ethereum', 'FileDelete']) {
        expect(
          await relay.metric('rpc_relay_hbar_charged_tinybars_total', { operation: `${operation}Transaction` }),
        ).to.be.above(0);
      }
      expect([await relay.metric('rpc_relay_hbar_overruns_total'), devnet.controls.chain.liveFiles()]).to.deep.equal([
        0,
        [],
      ]);
      expect(await settledOn(await start({ ...settings, ...inRedis() })), 'read back from the mirror').to.equal(
        debit(),
      );
    });
  });

  it('books a failed jumbo transaction within its hold', async () => {
    const { settings, debit } = sponsor(devnet, 100n * HBAR, { HBAR_RATE_LIMIT_BASIC: String(100n * HBAR) });
    const relay = await start(settings);
    devnet.controls.chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED');
    await sendFresh(relay, devnet, { data: `0x${'11'.repeat(100_000)}`, gasLimit: 5_000_000, price: GAS_PRICE });
    expect(await settledOn(relay)).to.equal(debit());
    expect([debit() > 8n * HBAR, await relay.metric('rpc_relay_hbar_overruns_total')]).to.deep.equal([true, 0]);
  });

  it('keeps a paymaster account under the same budget', async () => {
    const { chain } = devnet.controls;
    const paymaster = chain.createAccount();
    const opening = chain.balanceOf(paymaster.accountId);
    const { settings, debit } = sponsor(devnet, COST + HOLD, {
      PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, '1']]),
      PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([[paymaster.accountId, [RECIPIENT]]]),
    });
    const relay = await start(settings);
    await sendFresh(relay, devnet);
    await sendFresh(relay, devnet, { to: devnet.accounts[2].address });
    expect((await sendFresh(relay, devnet)).error.code).to.equal(-32606);
    expect([await settledOn(relay), debit(), opening - chain.balanceOf(paymaster.accountId)]).to.deep.equal([
      2n * COST,
      COST,
      COST,
    ]);
  });

  it("keeps to a paymaster's allowance for a call that a plan sponsors", async () => {
    const { chain } = devnet.controls;
    const paymaster = chain.createAccount();
    const opening = chain.balanceOf(paymaster.accountId);
    const plan = { id: 'dapp', subscriptionTier: 'EXTENDED', sponsors: [{ to: RECIPIENT }] };
    const { settings } = sponsor(devnet, 100n * COST, {
      PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, '0.02']]),
      PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([[paymaster.accountId, [RECIPIENT]]]),
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([plan]),
    });
    const relay = await start(settings);
    const { error } = await sendFresh(relay, devnet, { gasLimit: 100_000 });
    expect(error?.message).to.match(/is more than the 0\.02 HBAR that is sponsored$/);
    await sendFresh(relay, devnet);
    expect([await settledOn(relay), opening - chain.balanceOf(paymaster.accountId)]).to.eql([COST, COST]);
  });

  it("keeps a partner's tier and spending through 50 blocks read with CACHE_MAX=10", async () => {
    const partner = devnet.controls.chain.createAccount();
    const plans = JSON.stringify([
      { name: 'partner', subscriptionTier: 'PRIVILEGED', evmAddresses: [partner.address] },
    ]);
    const limits = {
      CACHE_MAX: '10',
      HBAR_RATE_LIMIT_PRIVILEGED: String(COST + HOLD),
      HBAR_SPENDING_PLANS_CONFIG: plans,
    };
    const relay = await start(sponsor(devnet, HBAR, limits).settings);
    const send = (nonce) =>
      relay.send('eth_sendRawTransaction', sign(partner, { to: RECIPIENT, price: 0n, nonce }).raw);
    await send(0);
    for (let n = 0; n < 50; n++)
      await relay.call('eth_getBlockByNumber', `0x${devnet.controls.chain.cutBlock().toString(16)}`, true);
    expect(await send(1)).to.have.property('result');
    expect((await send(2)).error.data).to.include({
      limit: 'plan',
      tier: 'PRIVILEGED',
      remainingTinybars: String(HOLD - COST),
    });
  });
});
