import { expect } from 'chai';
import { parse as parseYaml } from 'yaml';
import { DAY_MS } from '../../src/usage/days.js';
import { cleanup } from '../support/cleanup.js';
import { rpcClient } from '../support/rpc-client.js';
import { spawnCommand } from '../support/relay-process.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { startRelay } from '../support/relay.js';
import { ADMIN_KEY, bearer, callOf, stoppedClock, times, withShorthands } from '../traffic/relays.js';
import { byId } from './usage-bench.js';

const VIEWER_KEY = 'a-viewer-key-for-tests';
const NO_HBAR = { transactions: 0, spentTinybars: '0' };

describe('usage reports', () => {
  const own = cleanup(after);
  const clock = stoppedClock();
  let relay, acme, formula, deleted;

  const get = async (query) => (await relay.admin('GET', `/usage?${query}`)).json;
  const getAs = async (accept, query) =>
    (await relay.http(`/admin/usage?${query}`, { headers: { ...bearer(ADMIN_KEY), accept } })).text;

  // Calls are made on 30 and 31 January and on 1 February, and the reports are read on 1 February.
  before(async () => {
    const settings = {
      READ_ONLY: true,
      RATE_LIMIT_DISABLED: false,
      ADMIN_API_KEY: ADMIN_KEY,
      ADMIN_API_KEYS: `accounts:viewer:${VIEWER_KEY}`,
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ id: 'general', name: 'A plan', subscriptionTier: 'EXTENDED' }]),
    };
    const network = { ...own(await startDevnet()), controls: clock };
    relay = withShorthands(own(await startRelay(network, settings, { ready: false })));
    acme = await relay.newKey({ owner: 'Acme', planId: 'general', limits: { unitsPerDay: 5 } });
    formula = await relay.newKey({ owner: '=SUM(A1) ü' });
    deleted = await relay.newKey();

    clock.advance(29 * DAY_MS);
    await relay.served(7, acme.headers);
    await relay.served(1, deleted.headers);
    await relay.admin('DELETE', `/keys/${deleted.id}`);
    clock.advance(2 * DAY_MS - 1);
    await relay.post([callOf(), callOf()], acme.headers);
    await relay.served(4, formula.headers);
    clock.advance(1);
    await relay.served(1, acme.headers);
    await relay.served(3);
  });

  it('sums a range for each key, with the busiest first, and keeps the usage of a deleted key', async () => {
    expect(await get('by=key&from=2030-01-01&to=2030-01-31')).to.deep.equal({
      by: 'key',
      from: '2030-01-01',
      to: '2030-01-31',
      total: 3,
      days: [
        { day: '2030-01-30', calls: 6, units: 6, refusals: 2, ...NO_HBAR },
        { day: '2030-01-31', calls: 6, units: 6, refusals: 0, ...NO_HBAR },
      ],
      usage: [
        { id: acme.id, name: 'Acme', calls: 7, units: 7, refusals: 2, ...NO_HBAR },
        { id: formula.id, name: '=SUM(A1) ü', calls: 4, units: 4, refusals: 0, ...NO_HBAR },
        { id: deleted.id, name: null, calls: 1, units: 1, refusals: 0, ...NO_HBAR },
      ],
    });
  });

  it('says when part of the range has expired', async () => {
    expect((await get('from=2020-01-01')).keptFrom).to.equal('2028-12-28');
    expect(await get('from=2028-12-28')).not.to.have.property('keptFrom');
  });

  it('tells a plan that is called "general" from the general users', async () => {
    const { usage } = await get('by=plan&from=2030-01-01');
    expect(byId(usage, 'calls')).to.deep.equal({ general: 8, '(general)': 8 });
    expect(byId(usage, 'name')).to.deep.equal({ general: 'A plan', '(general)': 'General users' });
  });

  it('shows this month by key by default, and one row on request', async () => {
    const { usage, ...head } = await get('');
    expect(head).to.include({ by: 'key', from: '2030-02-01', to: '2030-02-01' });
    expect(byId(usage, 'calls')).to.deep.equal({ '(general)': 3, [acme.id]: 1 });
    const one = await get(`id=${acme.id.toUpperCase()}&from=0001-01-01&to=9999-12-31&daily=true`);
    expect(one.usage.map(({ day, calls }) => `${day} ${calls}`)).to.eql([
      '2030-01-30 5',
      '2030-01-31 2',
      '2030-02-01 1',
    ]);
  });

  it('gives every page of a report as the same slice of the whole', async () => {
    for (const query of ['from=2030-01-01&daily=true', 'from=2030-01-01']) {
      const whole = await get(query);
      expect(whole.usage).to.have.length(whole.total).and.length.above(3);
      await times(8, async (offset) => {
        const page = await get(`${query}&offset=${offset}&limit=3`);
        expect(page).to.deep.equal({ ...whole, usage: whole.usage.slice(offset, offset + 3) });
      });
    }
  });

  it('writes CSV in which days are dates and names stay text, and YAML that equals the JSON', async () => {
    const query = 'from=2030-01-31&to=2030-01-31&daily=true';
    expect((await getAs('text/csv', query)).split('\r\n').slice(1)).to.deep.equal([
      `2030-01-31,${formula.id},"'=SUM(A1) ü",4,4,0,0,0`,
      `2030-01-31,${acme.id},Acme,2,2,0,0,0`,
      '',
    ]);
    const download = await fetch(`${relay.url}/admin/usage?${query}`, {
      headers: { ...bearer(ADMIN_KEY), accept: 'text/csv' },
    });
    expect(Buffer.from(await download.arrayBuffer()).toString()).to.match(/^\uFEFFday,id,name,/);
    expect(await getAs('text/csv', 'to=2029-01-01')).to.equal(
      'id,name,calls,units,refusals,transactions,spentTinybars\r\n',
    );
    for (const each of [query, 'to=2029-01-01'])
      expect(parseYaml(await getAs('application/yaml', each))).to.deep.equal(await get(each));
  });

  it('refuses a query that it cannot read, and says why', async () => {
    const problems = {
      'from=2030-02-30': /from.* a day as YYYY-MM-DD/,
      'to=1/2/2030': /to.* a day as YYYY-MM-DD/,
      'from=2030-02-02': /^from \(2030-02-02\) must not be after to \(2030-02-01\)$/,
      'by=sender': /by.* key.* plan/,
      'by=key&by=plan': /single value/,
      'dayly=true': /did you mean "daily"/,
      'limit=0': /limit/,
    };
    for (const [query, problem] of Object.entries(problems)) {
      const { status, json } = await relay.admin('GET', `/usage?${query}`);
      expect(status, query).to.equal(400);
      expect(json.error, query).to.match(problem);
    }
  });

  it('is open to a viewer, and to no API key', async () => {
    const statusWith = async (token) => (await relay.http('/admin/usage', { headers: bearer(token) })).status;
    expect(await statusWith(VIEWER_KEY)).to.equal(200);
    expect(await statusWith(acme.key)).to.equal(401);
  });

  it('prints a table with `hbar-relay usage`', async () => {
    const args = ['usage', '--url', relay.url, '--by', 'plan', '--from', '2030-01-31', '--daily', 'general'];
    const { exited, output } = own(spawnCommand(args, { env: { ADMIN_API_KEY: VIEWER_KEY } }));
    expect(await exited, output.stderr).to.equal(0);
    expect(output.stdout.split('\n').map((line) => line.trim().replace(/ {2,}/g, '|'))).to.deep.equal([
      'From 2030-01-31 to 2030-02-01, in UTC',
      '',
      'Day|Plan id|Name|Calls|Units|Refusals|Transactions|HBAR',
      '2030-01-31|general|A plan|2|2|0|0|0',
      '2030-02-01|general|A plan|1|1|0|0|0',
      '',
    ]);
  });

  it("shows a key's holder its own limits and usage with hbar_usage", async () => {
    clock.advance(DAY_MS);
    expect(await own(rpcClient(relay.url, acme)).call('hbar_usage')).to.deep.nested.include({
      keyId: acme.id,
      planId: 'general',
      'requestLimits.key': { unitsPerDay: 5 },
      hbarLimits: [],
      today: { calls: 1, units: 1, refusals: 0, ...NO_HBAR },
      month: { calls: 2, units: 2, refusals: 0, ...NO_HBAR },
    });
    expect(await relay.error('hbar_usage')).to.deep.equal({
      code: -32000,
      message: 'hbar_usage shows the usage of an API key, and this request has none',
    });
  });

  it("counts a method's weight as units, and a revoked key's request as a refusal", async () => {
    clock.advance(DAY_MS);
    await own(rpcClient(relay.url, formula)).call('hbar_sponsorship', { from: `0x${'11'.repeat(20)}` });
    await relay.admin('PATCH', `/keys/${formula.id}`, { active: false });
    expect(await relay.status(formula.headers)).to.equal(401);
    expect((await get(`from=2030-02-03&id=${formula.id}`)).usage[0]).to.include({ calls: 1, units: 10, refusals: 1 });
  });

  it('forgets a day 400 days after it has ended', async () => {
    const oldestDay = async () => (await get('from=2000-01-01')).days[0].day;
    clock.advance(Date.UTC(2030, 0, 31) + 400 * DAY_MS - 1 - clock.now());
    expect(await oldestDay()).to.equal('2030-01-30');
    clock.advance(1);
    expect(await oldestDay()).to.equal('2030-01-31');
  });
});
