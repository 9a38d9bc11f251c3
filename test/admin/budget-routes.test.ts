import { expect } from 'chai';
import { parse } from 'yaml';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { stranger } from '../support/wallet.js';
import { ADMIN_KEY, bearer } from '../traffic/relays.js';
import { TRANSFER_TINYBARS, spendingRelay } from './spending-relay.js';

describe('the budget, plan and status routes', () => {
  const ownForAll = cleanup(after);
  const own = cleanup();
  const cost = (transfers) => String(transfers * TRANSFER_TINYBARS);
  const filePlan = {
    id: 'partner',
    name: '=HYPERLINK("x")',
    subscriptionTier: 'PRIVILEGED',
    ipAddresses: ['203.0.113.0/24'],
  };
  let devnet, relay, big, small;
  const as = (accept, path) => relay.http(`/admin${path}`, { headers: { ...bearer(ADMIN_KEY), accept } });
  const refusal = async (...request) => {
    const { status, json } = await relay.admin(...request);
    return `${status} ${json.error}`;
  };

  before(async () => {
    devnet = ownForAll(await startDevnet());
    relay = ownForAll(await spendingRelay(devnet, { HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([filePlan]) }));
    small = await relay.spend(1);
    big = await relay.spend(2);
  });

  it('gives the budget and where it went, in decimal text', async () => {
    const budget = await relay.get('/budget');
    expect(budget).to.include({
      mode: 'enforcing',
      limitTinybars: '25000000000',
      spentTinybars: cost(3),
      heldTinybars: '0',
      remainingTinybars: String(25e9 - 3 * TRANSFER_TINYBARS),
    });
    expect(budget.resetsAt).to.match(/T00:00:00.000Z$/);
    const { byTier, byOperation, overTime } = await relay.get('/spending');
    expect(byTier.BASIC).to.eql({ spentTinybars: cost(3), plans: 3 });
    expect(byOperation).to.eql({ EthereumTransaction: cost(3) });
    expect(overTime.reduce((sum, step) => sum + Number(step.spentTinybars), 0)).to.equal(3 * TRANSFER_TINYBARS);
  });

  it('ranks the spenders in pages, and finds the plan of an address or IP', async () => {
    const who = async (query) =>
      (await relay.get(`/plans?${query}`)).plans.map((plan) =>
        [...plan.evmAddresses, ...plan.ipAddresses, plan.spentTinybars].join(' '),
      );
    expect(await who('limit=2')).to.eql([`127.0.0.1 ${cost(3)}`, `${big.address} ${cost(2)}`]);
    expect(await who('offset=2')).to.eql([`${small.address} ${cost(1)}`]);
    expect(await who(`address=${big.address.toUpperCase()}`)).to.eql([`${big.address} ${cost(2)}`]);
    expect(await who('ip=::ffff:203.0.113.9')).to.eql(['203.0.113.0/24 0']);
    expect(await who('configured=true')).to.eql(['203.0.113.0/24 0']);
    expect(await relay.get(`/plans?address=${stranger().address}`)).to.eql({ total: 0, plans: [] });
    for (const query of [
      'adress=1',
      'address=0x12',
      'ip=1.2.3',
      'limit=101',
      'limit=1&limit=2',
      'ip=::1&configured=true',
    ]) {
      expect(await refusal('GET', `/plans?${query}`), query).to.match(/^400 /);
    }
  });

  it("gives a plan's history, newest first", async () => {
    const [{ id }] = (await relay.get(`/plans?address=${big.address}`)).plans;
    const { total, charges } = await relay.get(`/plans/${id}/history`);
    expect([total, charges.map(({ ethereumHash }) => ethereumHash)]).to.eql([2, big.hashes.toReversed()]);
    expect(charges[0]).to.include({ operation: 'EthereumTransaction', amountTinybars: cost(1), sender: big.address });
    expect(charges[0].transactionId).to.contain(devnet.operator.accountId);
    expect((await relay.get('/history?limit=1')).total).to.equal(3);
    expect(await refusal('GET', '/plans/nobody/history')).to.equal('404 there is no plan nobody');
  });

  it('looks ahead, in the routes and in the metrics', async () => {
    const { tinybarsPerHour, runsOutAt } = await relay.get('/budget');
    // The rate is taken over 15 to 75 minutes.
    expect(Number(tinybarsPerHour)).to.be.within(2.3 * TRANSFER_TINYBARS, 12 * TRANSFER_TINYBARS);
    expect(runsOutAt).to.equal(null);
    const { payers, plansFileInvalid } = await relay.get('/status');
    const [{ accountId, balanceTinybars, windowsCovered, problems }] = payers;
    expect([accountId, problems, plansFileInvalid]).to.eql([devnet.operator.accountId, [], false]);
    expect(windowsCovered).to.be.closeTo(Number(balanceTinybars) / 25e9, 0.01);
    expect((await relay.http('/metrics')).text)
      .to.match(/^rpc_relay_hbar_tinybars_per_hour [1-9]/m)
      .and.contain('rpc_relay_hbar_runs_out_seconds +Inf')
      .and.match(/^rpc_relay_payer_windows_covered\{accountId="[\d.]+"\} [1-9]/m);
  });

  it("raises a user whom its IP's plan has always refused, and says what still binds", async () => {
    const tight = own(await spendingRelay(devnet, { HBAR_RATE_LIMIT_BASIC: 2 * TRANSFER_TINYBARS }));
    await tight.spend(1);
    const user = devnet.controls.chain.createAccount();
    const set = async (who, limitTinybars) => (await tight.admin('PATCH', `/plans/${who}`, { limitTinybars })).json;
    const refused = () => tight.spend(1, user).then(expect.fail, ({ rpc }) => expect(rpc.code).to.equal(-32606));
    await refused();

    expect((await set(user.address, cost(2))).stillBinds.join()).to.match(/^the plan of the user's IP applies too/);
    await refused();
    expect((await set(user.address, cost(3))).stillBinds).to.equal(undefined);
    await tight.spend(2, user);
    expect((await set(user.address, 300e8)).stillBinds.join()).to.match(/^the whole budget .* has only 249\.\d+ HBAR/);
    const [ofIp] = (await tight.get('/plans?ip=127.0.0.1')).plans;
    expect((await set(ofIp.id, 1e8)).stillBinds.join()).to.match(
      /^each address at this IP is still limited to 0.02982/,
    );
  });

  it('follows Accept', async () => {
    const lists = ['/plans', '/history', '/keys', '/revocations', '/instances'];
    for (const path of lists) expect((await relay.get(path)).total, path).to.be.a('number');
    for (const path of [...lists, '/budget', '/plans/partner/limits', '/revocations/ip/192.0.2.1']) {
      const { headers, text } = await as('application/yaml', path);
      expect(headers).to.include({ 'content-type': 'application/yaml; charset=utf-8', vary: 'Accept' });
      expect(parse(text, { version: '1.1' })).to.deep.include({
        ...(await relay.get(path)),
        ...(path === '/budget' && { books: parse(text).books, tinybarsPerHour: parse(text).tinybarsPerHour }),
      });
    }
    expect((await as('text/csv; charset=utf-8', '/plans?configured=true')).text).to.match(
      /^id,name,subscriptionTier,.*\r\npartner,"'=HYPERLINK\(""x""\)",PRIVILEGED,file,true,,203.0.113.0\/24,10000000000,0,/,
    );
    expect((await as('text/csv', '/budget')).text).to.match(/^mode,limitTinybars,.*\r\nenforcing,25000000000,/);
    expect((await as('text/csv', '/spending')).text).to.contain(`\r\ntier,BASIC,${cost(3)},3\r\n`);
    expect((await as('text/csv', '/revocations')).text).to.equal('kind,value,expiresAt,reason,createdAt\r\n');
    expect((await as('text/csv;q=0.5, application/json', '/budget')).json.mode).to.equal('enforcing');
    expect((await as('application/xml', '/budget')).status).to.equal(406);
  });

  it('makes, changes, deactivates and deletes a plan', async () => {
    const { address } = stranger();
    const made = await relay.admin(
      'POST',
      '/plans',
      `{"id":"new","subscriptionTier":"EXTENDED","evmAddresses":["${address}"],"limitTinybars":9007199254740993}`,
    );
    expect(made.status).to.equal(201);
    expect(made.json).to.include({ source: 'admin', limitTinybars: '9007199254740993' });
    expect(made.json.warning).to.match(/^without Redis/);
    expect((await relay.admin('PATCH', '/plans/new', { limitTinybars: null })).json.limitTinybars).to.equal(
      '5000000000',
    );
    expect((await relay.admin('PATCH', '/plans/new', { active: false })).json.active).to.equal(false);
    expect(await refusal('POST', '/plans', { subscriptionTier: 'BASIC', evmAddresses: [address] })).to.equal(
      `409 ${address} is in the plan new`,
    );
    expect(await refusal('PATCH', '/plans/new', { subscriptionTier: 'GOLD' })).to.match(
      /^400 subscriptionTier must be/,
    );
    expect(await refusal('PATCH', '/plans/new', '{"limitTinybars": 500.000}')).to.match(
      /^400 limitTinybars must be a whole number of tinybar/,
    );
    expect(await refusal('PATCH', '/plans/new', {})).to.equal('400 the body names nothing to change');
    expect((await relay.admin('DELETE', '/plans/new')).json).to.eql({ id: 'new', deleted: true });
    expect(await refusal('GET', '/plans/new')).to.equal('404 there is no plan new');
  });

  it("leaves the file's plans to the file, and gives no key to an automatic plan", async () => {
    for (const method of ['PATCH', 'DELETE']) {
      expect(await refusal(method, '/plans/partner', { active: false })).to.equal(
        '409 the plan partner belongs to the plans file',
      );
    }
    const [{ id: planId }] = (await relay.get('/plans')).plans;
    expect(await refusal('POST', '/keys', { owner: 'x', planId })).to.match(/^400 this plan is an automatic one/);
  });

  it('guards every route, however it is spelt, and only the pages are open', async () => {
    const fresh = own(await spendingRelay(devnet));
    for (const path of [
      '/admin/budget',
      '/ADMIN/Budget/',
      '/admin/status',
      '/admin/spending',
      '/admin/history',
      '/admin/plans',
      '/admin/plans/operator',
    ]) {
      expect((await fresh.http(path)).status, path).to.equal(401);
    }
    const browser = { headers: { accept: 'text/html,*/*;q=0.8' } };
    for (const path of ['/', '/admin', '/admin/']) {
      const { status, headers, text } = await fresh.http(path, browser);
      expect([status, headers['content-type']]).to.eql([200, 'text/html; charset=utf-8']);
      expect(headers['content-security-policy']).to.match(/^default-src 'none'; script-src 'sha256-/);
      expect(text).not.to.contain(ADMIN_KEY);
    }
    expect((await fresh.http('/', { headers: { accept: '*/*' } })).status).to.equal(405);

    const keyless = own(await spendingRelay(devnet, { ADMIN_API_KEY: '' }));
    const statuses = await Promise.all(
      ['/', '/admin', '/admin/budget'].map(async (path) => (await keyless.http(path, browser)).status),
    );
    expect(statuses).to.eql([200, 404, 404]);
  });

  it('has a status, and no budget, on a read-only relay', async () => {
    const reader = own(await spendingRelay(devnet, { READ_ONLY: true }));
    expect(await reader.get('/status')).to.include({ readOnly: true, chainId: 298, redis: 'unused' });
    expect((await reader.get('/budget')).error).to.match(/read-only/);
  });

  it('shares plans between replicas, and still gives the status when Redis is down', async () => {
    const redis = own(await startRedis());
    const [one, two] = [
      own(await spendingRelay(devnet, { REDIS_URL: redis.url })),
      own(await spendingRelay(devnet, { REDIS_URL: redis.url })),
    ];
    const { json: made } = await one.admin('POST', '/plans', { subscriptionTier: 'EXTENDED' });
    expect(await two.get(`/plans/${made.id}`)).to.eql(made);
    await until(async () => (await one.get('/status')).instances.length === 2);

    await redis.stop();
    const status = await one.get('/status');
    expect(status).to.include({ redis: 'down', instances: null });
    expect(status.mirrors[0]).to.include({ origin: devnet.mirrorUrl, healthy: true });
    for (const path of ['/budget', '/spending', '/plans', '/history'])
      expect((await one.admin('GET', path)).status, path).to.equal(503);
  });
});
