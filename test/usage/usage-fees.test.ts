import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { TRANSFER_COST } from '../budget/budget-bench.js';
import { freshTransaction, settledOn, sponsor, TRANSFER_HOLD } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { GAS_PRICE, HBAR } from '../support/wallet.js';
import { ADMIN_KEY, withShorthands } from '../traffic/relays.js';
import { ALWAYS, byId, spentIn } from './usage-bench.js';

const SMALL_LIMIT = TRANSFER_HOLD + 1n;
const PLANS = [
  { id: 'partner', name: 'Partner', subscriptionTier: 'PRIVILEGED' },
  { id: 'small', subscriptionTier: 'BASIC', windows: [{ durationMs: '365d', limitTinybars: String(SMALL_LIMIT) }] },
];

describe('fees in the usage', () => {
  const own = cleanup(after);
  let devnet, redis, relay, settings, debit, first, second;

  const usage = async (by) => (await relay.admin('GET', `/usage?by=${by}&${ALWAYS}`)).json.usage;
  async function send(key, fields) {
    const answer = await own(rpcClient(relay.url, key)).send(
      'eth_sendRawTransaction',
      freshTransaction(devnet, fields),
    );
    await settledOn(relay);
    return answer;
  }

  before(async () => {
    [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    ({ settings, debit } = sponsor(devnet, 1000n * HBAR, {
      ADMIN_API_KEY: ADMIN_KEY,
      REDIS_URL: redis.url,
      JUMBO_TX_ENABLED: 'false',
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify(PLANS),
    }));
    relay = withShorthands(own(await startRelay(devnet, settings)));
    [first, second] = [await relay.newKey({ planId: 'partner' }), await relay.newKey({ planId: 'partner' })];
  });

  it('tells two keys on one plan apart, and puts all general users in one row', async () => {
    for (const key of [first, first, second, undefined, undefined]) await send(key);
    await send(second, { price: GAS_PRICE });
    const [byKey, byPlan] = [await usage('key'), await usage('plan')];
    const cost = (count) => String(count * TRANSFER_COST);
    expect(byId(byKey, 'spentTinybars')).to.eql({ [first.id]: cost(2n), [second.id]: cost(1n), '(general)': cost(2n) });
    expect(byId(byKey, 'transactions')).to.eql({ [first.id]: 2, [second.id]: 2, '(general)': 2 });
    expect(byId(byPlan, 'spentTinybars')).to.eql({ partner: cost(3n), '(general)': cost(2n) });
    const { charges } = (await relay.admin('GET', '/history')).json;
    expect(charges.map(({ keyId }) => keyId)).to.eql([undefined, undefined, second.id, first.id, first.id]);
  });

  it("charges every step of a file upload to the key, also the file's deletion", async () => {
    const key = await relay.newKey({ planId: 'partner' });
    const before = debit();
    await send(key, { data: `0x${'ab'.repeat(6500)}`, gasLimit: 300_000 });
    const operations = async () =>
      (await relay.admin('GET', '/history')).json.charges.map(({ operation }) => operation);
    await until(async () => (await operations()).includes('FileDeleteTransaction'));
    const row = (await usage('key')).find(({ id }) => id === key.id);
    expect(row).to.include({ transactions: 1, spentTinybars: String(debit() - before) });
  });

  it("counts the budget's refusals, and shows the plan's fullest limit to its key and as a metric", async () => {
    const key = await relay.newKey({ planId: 'small' });
    await send(key);
    expect((await send(key)).error.code).to.equal(-32606);
    expect((await usage('plan')).find(({ id }) => id === 'small')).to.include({
      calls: 2,
      refusals: 1,
      transactions: 1,
    });

    const { hbarLimits, month } = await own(rpcClient(relay.url, key)).call('hbar_usage');
    expect(month).to.include({ refusals: 1, spentTinybars: String(TRANSFER_COST) });
    expect(hbarLimits).to.have.length(2);
    expect(hbarLimits[1]).to.include({
      limitTinybars: String(SMALL_LIMIT),
      remainingTinybars: String(SMALL_LIMIT - TRANSFER_COST),
    });
    const ratio = await until(() => relay.metric('rpc_relay_hbar_plan_spent_ratio', { planId: 'small' }));
    expect(ratio).to.equal(Number(TRANSFER_COST) / Number(SMALL_LIMIT));
  });

  it('adds nothing twice when a replica with another window length reads the same fees', async () => {
    const before = await usage('key');
    await (await startRelay(devnet, { ...settings, HBAR_RATE_LIMIT_DURATION: '300d' })).close();
    expect(await usage('key')).to.deep.equal(before);
  });

  it('finds the fees that a replica of an earlier release has booked without adding them', async () => {
    const keys = await redis.client.keys('*:usage:[kpc]*');
    const dumps = await Promise.all(keys.map((key) => redis.client.dumpBuffer(key)));
    await send(first);
    // Putting the usage back leaves Redis as if the earlier release had booked that fee.
    const restore = redis.client.multi();
    for (const [index, key] of keys.entries()) restore.restore(key, 0, dumps[index], 'REPLACE');
    await restore.exec();
    // A replica that starts now must read the mirror, although another one has only just done so.
    own(await startRelay(devnet, settings));
    await until(async () => spentIn(await usage('key')) === debit(), 10_000);
    await send(second);
    for (const by of ['key', 'plan']) {
      const rows = await usage(by);
      expect(spentIn(rows), by).to.equal(debit());
      expect(byId(rows, 'spentTinybars')['(unattributed)'], by).to.equal(String(TRANSFER_COST));
    }
    expect(await settledOn(relay)).to.equal(debit());
  });
});
