import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { spendingRelay } from '../../admin/spending-relay.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnRelay } from '../../support/relay-process.js';
import { launchChromium, visit } from './browser.js';

describe('saving changes on the admin page', function () {
  this.timeout(120_000);
  const ownForAll = cleanup(after);
  const own = cleanup();
  let browser, devnet, relay;

  before(async () => {
    browser = ownForAll(await launchChromium());
    devnet = ownForAll(await startDevnet());
    relay = ownForAll(await spendingRelay(devnet, {}, spawnRelay));
  });

  async function open(path) {
    const operator = own(await visit(browser, `${relay.url}/admin#/${path}`));
    await operator.unlock();
    return operator;
  }

  /** Passes every request that changes something to `handle`, as a faulty network between browser and relay would. */
  const interceptChanges = (page, handle) =>
    page.route('**/admin/**', (route) => (route.request().method() === 'GET' ? route.continue() : handle(route)));

  async function loseAnswer(route) {
    await route.fetch();
    await route.abort();
  }

  it('says that a change of a plan was saved, although its answer was lost', async () => {
    const { page, fill, press, act, sees } = await open('new/plan');
    await interceptChanges(page, loseAnswer);
    await fill('Sender addresses', devnet.accounts[1].address);
    await fill('IPs and CIDR ranges', '2001:DB8:0:0::/64, 192.0.2.1/32');
    await press('Create the plan');
    await sees('The plan is created.');
    const path = `/plans/${page.url().split('/').at(-1)}`;

    await act('Change the limit', { 'Limit in HBAR': '.5' });
    await sees('The limit is changed.');
    expect(await relay.get(path)).to.include({ limitTinybars: '50000000' });
    await act('Change the request limits', { Burst: '7', 'Units a day': 'none' });
    await sees('The request limits are changed.');
    expect((await relay.get(`${path}/limits`)).limits).to.eql({ burst: 7, unitsPerDay: null });
    await act('Delete');
    await sees('The plan is deleted.');
  });

  it('says that a change was saved if the browser sent it twice, and got an error the second time', async () => {
    const { page, fill, press, act, sees } = await open('new/plan');
    await interceptChanges(page, async (route) => {
      await route.fetch();
      await route.continue();
    });
    await fill('Plan id', 'twice');
    await press('Create the plan');
    await sees('The plan is created.');
    await act('Delete');
    await sees('The plan is deleted.');
  });

  it("says that a key was created without its secret, and follows the key's other changes", async () => {
    const { page, fill, press, follow, act, sees } = await open('new/key');
    await interceptChanges(page, async (route) => {
      await route.fetch();
      await route.fulfill({ status: 504, body: '<h1>Gateway Timeout</h1>' });
    });
    await fill('Owner', 'Acme');
    await press('Create the key');
    await sees(/The key was created, but .* its secret was lost/);
    const path = `/keys/${page.url().split('/').at(-1)}`;

    await follow('Edit');
    await fill('Expires (UTC)', '2099-01-31T12:00');
    await fill('Calls a second', '.5');
    await press('Save');
    await sees('The key is saved.');
    expect(await relay.get(path)).to.deep.include({
      expiresAt: '2099-01-31T12:00:00.000Z',
      limits: { ratePerSecond: 0.5 },
    });
    await act('Revoke the key');
    await sees('is revoked.');
    await act('Lift');
    await sees('The revocation is lifted.');
  });

  it('says that a change was not saved if the request was lost, and that it cannot tell if the check fails', async () => {
    await relay.admin('POST', '/plans', { id: 'unlucky', subscriptionTier: 'EXTENDED' });
    const { page, act, press, sees } = await open('plans/unlucky');
    await interceptChanges(page, (route) => route.abort());
    await act('Change the limit', { 'Limit in HBAR': '3' });
    await sees('a check shows that it is not saved');
    await page.route('**/admin/**', (route) => route.abort());
    await press('Confirm');
    await sees('It is not known whether it was saved');

    await page.unrouteAll();
    await press('Confirm');
    await sees('The limit is changed.');
    expect(await relay.get('/plans/unlucky')).to.include({ limitTinybars: '300000000' });
  });

  it('names what is wrong with a form, and keeps what was typed', async () => {
    const { page, fill, press, sees } = await open('new/plan');
    await fill('Plan id', 'typos');
    for (const amount of ['1,5', '-1', '.', '1e3', '0.000000001']) {
      await fill('Limit in HBAR', amount);
      await press('Create the plan');
      await sees('the limit must be a number of HBAR');
    }
    await fill('Limit in HBAR', '90071992.54740993');
    await fill('Sender addresses', '0x123');
    await press('Create the plan');
    await sees('0x123 is too short for an address');
    await fill('Sender addresses', '');
    await page.getByRole('button', { name: 'Create the plan' }).dblclick();
    await sees('The plan is created.');
    expect(await relay.get('/plans/typos')).to.include({ limitTinybars: '9007199254740993' });
  });

  it('revokes a list of values, or none of them if one is wrong', async () => {
    const { fill, choose, press, sees, card } = await open('new/revocation');
    await choose('Kind', 'IP or range');
    await fill('Values', '203.0.113.0/24\n198.51.100.999');
    await fill('Reason', 'scraping');
    await press('Revoke');
    await sees('line 2');
    expect(await relay.get('/revocations/ip')).to.include({ total: 0 });
    await fill('Values', '203.0.113.0/24\n198.51.100.9');
    await press('Revoke');
    expect(await card('In force')).to.match(/198\.51\.100\.9\s+IP or range: scraping[^]*203\.0\.113\.0\/24/);
  });

  it('shows an unnamed plan by its id, and its history after it has been removed', async () => {
    const user = devnet.controls.chain.createAccount();
    await relay.admin('POST', '/plans', { id: 'nameless', subscriptionTier: 'EXTENDED', evmAddresses: [user.address] });
    const { hashes } = await relay.spend(1, user);
    const { follow, region, card, sees, refresh } = await open('');
    await follow('nameless', region('Top spenders'));
    await sees('EXTENDED', region('Plan'));
    await relay.admin('DELETE', '/plans/nameless');
    await refresh();
    await sees('No plan has this id now');
    expect(await card('Charges')).to.contain(hashes[0]);
  });
});
