import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { spendingRelay } from '../../admin/spending-relay.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnRelay } from '../../support/relay-process.js';
import { until } from '../../support/until.js';
import { sign, stranger } from '../../support/wallet.js';
import { launchChromium, PHONE, visit } from './browser.js';

const WAYS = {
  desktop: {},
  phone: { viewport: PHONE },
  keyboard: { keyboard: true },
};

describe("an operator's jobs on the admin page", function () {
  this.timeout(120_000);
  const ownForAll = cleanup(after);
  const own = cleanup();
  let browser, devnet, relay;

  before(async () => {
    browser = ownForAll(await launchChromium());
    devnet = ownForAll(await startDevnet());
    // The limit has room for one transfer. The first sender uses it up for the IP, so every new sender is refused.
    relay = ownForAll(await spendingRelay(devnet, { HBAR_RATE_LIMIT_BASIC: 3_000_000 }, spawnRelay));
    await relay.spend(1);
  });

  /** Sends a sponsored transfer, and resolves to "ran" or to the relay's error message. */
  const trySend = (sender) =>
    relay.spend(1, sender).then(
      () => 'ran',
      ({ rpc }) => rpc.message,
    );

  async function post(key, method, ...params) {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    const response = await fetch(relay.url, { method: 'POST', headers: { 'x-api-key': key }, body });
    return { status: response.status, ...(await response.json()) };
  }

  for (const [way, options] of Object.entries(WAYS)) {
    describe(`by ${way}`, () => {
      let operator;

      beforeEach(async () => {
        operator = own(await visit(browser, `${relay.url}/admin`, options));
        await operator.unlock();
        await operator.heading('Overview');
      });
      afterEach(() => expect(operator.errors).to.eql([]));

      it('takes on a customer with a plan and a key, bills it, and ends the contract', async () => {
        const { page, follow, fill, choose, press, act, sees, heading, card, search, download, region } = operator;
        const planId = `acme-${way}`;
        const owner = `Acme wallet ${way}`;
        await follow('Plans');
        await follow('New plan');
        await fill('Name', `Acme ${way} Ltd`);
        await fill('Plan id', planId);
        await choose('Tier', 'PRIVILEGED');
        await fill('Limit in HBAR', '10');
        await press('Create the plan');
        await sees('The plan is created.');
        expect(await relay.get(`/plans/${planId}`)).to.include({
          subscriptionTier: 'PRIVILEGED',
          limitTinybars: '1000000000',
        });

        await follow('New key');
        await fill('Owner', owner);
        await press('Create the key');
        const secret = await page.locator('code').innerText();
        expect(await operator.overflowing()).to.eql([]);
        await operator.shoot(`secret-${way}`);
        const { raw } = sign(devnet.controls.chain.createAccount(), { to: devnet.accounts[0].address, price: 0n });
        const { result: hash } = await post(secret, 'eth_sendRawTransaction', raw);
        await until(async () => (await relay.get(`/plans/${planId}`)).spentTinybars === '1491000');
        // The relay learns of the outcome from a node and of the fee from the mirror, so either can come first.
        await until(async () =>
          (await relay.get(`/transactions/${hash}`)).steps.some(({ event }) => event === 'executed'),
        );

        await search(hash);
        expect(await card('History'))
          .to.match(/queued[^]*submitted[^]*executed/)
          .and.to.match(/submitted[^]*0\.01491 HBAR to the plan/);
        await follow(planId);
        await act('Change the limit', { 'Limit in HBAR': '90' });
        await sees('The limit is changed.');
        await follow('Audit log');
        expect(await card('Changes')).to.match(/10 HBAR\s+→\s+90 HBAR/);

        await follow('Usage');
        await follow(owner, region('Usage by key'));
        await heading(owner);
        await sees('0.01491', region('Usage'));
        const keyId = page.url().split('/').at(-1);
        await follow('Usage');
        const file = await download('Download totals');
        expect(file.name).to.match(/^usage-by-key-.*\.csv$/);
        expect(file.text).to.match(new RegExp(`${keyId},.*1491000`));

        await search(secret);
        await heading(owner);
        await act('Revoke the key', { Reason: 'leaked' });
        await sees('leaked', region('Revocation'));
        expect(await post(secret, 'eth_chainId')).to.include({ status: 401 });
        expect(operator.requests.concat(page.url()).filter((url) => url.includes(secret))).to.eql([]);
        await act('Delete');
        await sees('The key is deleted.');

        await search(`acme ${way}`);
        await heading(`Acme ${way} Ltd`);
        await act('Delete');
        await sees('The plan is deleted.');
        expect((await relay.get('/plans?configured=true')).plans.map(({ id }) => id)).not.to.include(planId);
      });

      it('finds a refused user, raises its limit, and later blocks and unblocks it', async () => {
        const { follow, press, act, sees, heading, card, region, refresh } = operator;
        const user = devnet.controls.chain.createAccount();
        const address = user.address.toLowerCase();
        expect(await trySend(user)).to.match(/^HBAR Rate limit exceeded/);
        await refresh();
        await follow(address, region('Who was refused'));
        await heading(address);
        expect(await card('The limit that refused it')).to.contain("its IP's plan has 0.01509 of 0.03 HBAR left");
        await act('Change the limit', { 'Limit in HBAR': '.5' });
        await sees('The limit is changed.');
        expect(await trySend(user)).to.equal('ran');

        await press('Deactivate');
        await press('Cancel');
        expect(await trySend(user)).to.equal('ran');
        await act('Deactivate');
        await sees('The plan is inactive.');
        expect(await trySend(user)).to.match(/^HBAR Rate limit exceeded/);
        await act('Activate');
        await sees('The plan is active.');

        await act('Revoke the sender', { Reason: `spam by ${way}`, Duration: '12h' });
        await sees('is revoked.');
        expect(await trySend(user)).to.match(/is blocked on this relay/);
        await follow('Revocations');
        const row = region('In force').getByRole('row', { name: `spam by ${way}` });
        const { expiresAt } = await relay.get(`/revocations/sender/${address}`);
        expect(Date.parse(expiresAt) - Date.now()).to.be.closeTo(12 * 3_600_000, 120_000);
        expect(await row.innerText()).to.contain(expiresAt.slice(11, 19));
        await act('Lift', {}, row);
        await sees('The revocation is lifted.');
        expect(await trySend(user)).to.equal('ran');
      });

      it("sponsors a dapp, and raises the limit that refused one of the dapp's users", async () => {
        const { page, follow, fill, press, act, sees, heading, card, search, region } = operator;
        const dapp = devnet.controls.chain.createAccount();
        const user = devnet.controls.chain.createAccount();
        const play = (nonce) =>
          relay.send('eth_sendRawTransaction', sign(user, { to: dapp.address, price: 0n, nonce }).raw);
        await follow('Plans');
        await follow('New plan');
        await fill('Name', `Game ${way}`);
        await fill('Limit for one sender in HBAR', '0.03');
        await press('Add a contract');
        await fill('Contract address', dapp.address);
        await press('Create the plan');
        await sees('The plan is created.');
        const planId = page.url().split('/').at(-1);

        const { result: hash } = await play(0);
        await until(async () => (await relay.get('/budget')).openHolds === 0);
        expect((await play(1)).error.data).to.include({ limit: 'sender' });
        await search(user.accountId);
        await heading(user.address.toLowerCase());
        expect(await card('Charges')).to.contain(hash);
        await sees(`Game ${way}`, region('The limit that refused it'));
        await act('Change the limit for one sender', { 'Limit in HBAR': '1' });
        await sees('The limit is changed.');
        expect(await play(1)).to.have.property('result');

        const otherContract = stranger().address;
        await follow(`Game ${way}`);
        await follow('Edit');
        await press('Add a contract');
        const secondRow = page.getByRole('group', { name: 'contract 2' });
        await fill('Contract address', otherContract, secondRow);
        await fill('Function selectors', '0xA9059CBB', secondRow);
        await press('Add a window');
        await fill('HBAR in this window', '2');
        await press('Save');
        await sees('The plan is saved.');
        const plan = await relay.get(`/plans/${planId}`);
        expect(plan.sponsors).to.eql([
          { to: dapp.address.toLowerCase() },
          { to: otherContract.toLowerCase(), selectors: ['0xa9059cbb'] },
        ]);
        expect(plan.windows[0]).to.include({ periodMs: 3_600_000, limitTinybars: '200000000' });
        expect(plan).to.include({ perSenderTinybars: '100000000', ownLimitTinybars: null });
      });
    });
  }
});
