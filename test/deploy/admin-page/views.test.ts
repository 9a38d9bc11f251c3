import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { spendingRelay } from '../../admin/spending-relay.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnRelay } from '../../support/relay-process.js';
import { until } from '../../support/until.js';
import { ADMIN_KEY } from '../../traffic/relays.js';
import { DESKTOP, launchChromium, PHONE, visit } from './browser.js';

const VIEWER_KEY = 'a-key-that-may-only-look';
const MARKUP = '<img src=x onerror="document.title=1">';
const FORMULA = '=HYPERLINK("http://localhost","open")';
const REFUSED_SENDERS = 9;
const CUSTOMERS = 21;

describe('the views of the admin page, on a busy relay', function () {
  this.timeout(180_000);
  const ownForAll = cleanup(after);
  const own = cleanup();
  let browser, devnet, relay, wallet, general, key, views;
  const refused = [];

  before(async () => {
    browser = ownForAll(await launchChromium());
    devnet = ownForAll(await startDevnet());
    const { chain } = devnet.controls;
    const partner = chain.createAccount();
    wallet = chain.createAccount();
    const plans = [
      { id: 'partner', name: MARKUP, subscriptionTier: 'EXTENDED', evmAddresses: [partner.address] },
      { id: 'wallet', name: 'Example Wallet', subscriptionTier: 'PRIVILEGED', evmAddresses: [wallet.address] },
    ];
    const settings = {
      HBAR_RATE_LIMIT_TINYBAR: 40_000_000,
      HBAR_RATE_LIMIT_PRIVILEGED: 30_000_000,
      HBAR_RATE_LIMIT_EXTENDED: 20_000_000,
      HBAR_RATE_LIMIT_BASIC: 6_000_000,
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify(plans),
      ADMIN_API_KEYS: `support:viewer:${VIEWER_KEY}`,
    };
    relay = ownForAll(await spendingRelay(devnet, settings, spawnRelay));
    await relay.spend(7, wallet);
    await relay.spend(4, partner);
    general = await relay.spend(3);
    while (refused.length < REFUSED_SENDERS) {
      refused.push(chain.createAccount());
      await relay.spend(1, refused.at(-1)).then(expect.fail, ({ rpc }) => expect(rpc.code).to.equal(-32606));
    }

    const sponsors = [{ to: chain.createAccount().address, selectors: ['0xa9059cbb'] }];
    const windows = [{ durationMs: '1h', limitTinybars: '0.1 HBAR' }];
    await relay.admin('POST', '/plans', { id: 'game', subscriptionTier: 'EXTENDED', sponsors, windows });
    await relay.admin('PATCH', '/plans/game', { limitTinybars: '0.15 HBAR', ipAddresses: ['198.51.100.0/24'] });
    key = (await relay.admin('POST', '/keys', { owner: FORMULA, planId: 'game', limits: { burst: 9 } })).json;
    await relay.http('/', {
      method: 'POST',
      headers: { 'x-api-key': key.key },
      body: '{"jsonrpc":"2.0","id":1,"method":"eth_chainId"}',
    });
    for (let n = 1; n <= CUSTOMERS; n++) await relay.admin('POST', '/keys', { owner: `Example customer ${n}` });
    await relay.admin('POST', '/revocations/ip/203.0.113.0/24', { reason: MARKUP, ttlSeconds: 3600 });
    await relay.admin('POST', `/revocations/sender/${general.address}`, { reason: FORMULA });
    await until(async () => JSON.stringify(await relay.get('/usage?by=key')).includes(key.id));

    views = {
      overview: '',
      charges: 'transactions',
      refusals: 'transactions?list=refusals',
      transaction: `transactions/${general.hashes[0]}`,
      plans: 'plans',
      spenders: 'plans?list=spenders',
      plan: 'plans/game',
      'file-plan': 'plans/partner',
      sender: `senders/${general.address}`,
      'refused-sender': `senders/${refused[0].address.toLowerCase()}`,
      ip: 'ips/203.0.113.7',
      keys: 'keys',
      key: `keys/${key.id}`,
      revocations: 'revocations',
      usage: 'usage?by=plan',
      audit: 'audit',
      health: 'health',
      search: 'search?q=example',
      'new-plan': 'new/plan',
      'edit-plan': 'plans/game/edit',
      'new-key': 'new/key',
      'edit-key': `keys/${key.id}/edit`,
      'new-revocation': 'new/revocation',
    };
  });

  async function open(path = '', adminKey = ADMIN_KEY) {
    const operator = own(await visit(browser, `${relay.url}/admin#/${path}`));
    await operator.unlock(adminKey);
    await operator.page.getByRole('navigation').waitFor();
    return operator;
  }

  /** Goes to a view by its URL, by way of a URL that has none, and waits until the view has loaded. */
  async function show({ page, heading, loaded }, path) {
    await page.evaluate("location.hash = '#/nowhere'");
    await heading('Not found');
    await page.evaluate(`location.hash = ${JSON.stringify(`#/${path}`)}`);
    await page.getByText('No view has this URL').waitFor({ state: 'detached' });
    await loaded();
  }

  it('asks for the key, counts a wrong one once, and keeps the right one nowhere', async () => {
    const { page, requests, unlock, press, sees, card, shoot, violations } = own(
      await visit(browser, `${relay.url}/admin/#/health`),
    );
    await unlock('not-the-admin-key');
    await sees('That is not an admin key.');
    expect(await violations()).to.eql([]);
    await shoot('locked');

    await unlock();
    expect(await card('Refusal counts')).to.match(/admin_key\s+1$/);
    expect(requests.filter((url) => !url.startsWith(`${relay.url}/admin`) || url.includes(ADMIN_KEY))).to.eql([]);
    const stored = '({ local: localStorage.length, session: sessionStorage.length, cookie: document.cookie })';
    expect(await page.evaluate(stored)).to.eql({ local: 0, session: 0, cookie: '' });
    await press('Lock');
    expect(await page.getByLabel('Admin key').inputValue()).to.equal('');
    expect(await page.getByRole('region', { includeHidden: true }).count()).to.equal(0);
  });

  it('shows the budget, who spent it, and who is revoked', async () => {
    const { page, card, follow } = await open();
    expect(await card('Budget')).to.match(/52\.1%\s+of 0\.4 HBAR used/);
    expect(await card('Top spenders'))
      .to.match(/Example Wallet\s+PRIVILEGED\s+0\.1044\s+0\.3/)
      .and.match(new RegExp(`${general.address}\\s+revoked`));
    expect(await card('Spending by tier')).to.match(/EXTENDED\s+1\s+0\.05964/);
    expect(await card('Recent charges')).to.contain(general.hashes[2]);
    expect(await page.getByRole('img', { name: '0.2087 HBAR spent so far' }).count()).to.equal(1);
    await follow('Health');
    expect(await card('Mirror nodes'))
      .to.contain(new URL(devnet.mirrorUrl).host)
      .and.contain('healthy');
    expect(await card('Refusal counts')).to.match(/Budget\s+plan\s+9/);
  });

  it('fits every view on a desktop and a phone, and meets WCAG AA in light and dark', async () => {
    const operator = await open();
    const { page, overflowing, violations, shoot, errors, requests, press } = operator;
    async function check(name) {
      expect(await overflowing(), `${name} on a desktop`).to.eql([]);
      expect(await violations(), `${name} in light`).to.eql([]);
      await shoot(name);
      await page.setViewportSize(PHONE);
      await page.emulateMedia({ colorScheme: 'dark' });
      expect(await overflowing(), `${name} on a phone`).to.eql([]);
      expect(await violations(['color-contrast']), `${name} in dark`).to.eql([]);
      await shoot(`${name}-phone`);
      await page.setViewportSize(DESKTOP);
      await page.emulateMedia({ colorScheme: 'light' });
    }
    for (const [name, path] of Object.entries(views)) {
      await show(operator, path);
      expect(await page.getByRole('main').innerText(), name).not.to.match(/Cannot show this|undefined|NaN/);
      expect(await page.locator('img').count(), name).to.equal(0);
      await check(name);
    }
    await show(operator, views.key);
    await press('Revoke the key');
    await check('dialog');
    expect(errors).to.eql([]);
    expect(requests.filter((url) => !url.startsWith(`${relay.url}/admin`))).to.eql([]);
  });

  it('shows HTML and formulas in names and reasons as text, also in a download', async () => {
    const { card, follow, download } = await open('plans');
    expect(await card('Configured plans')).to.contain(MARKUP);
    await follow('Revocations');
    expect(await card('In force'))
      .to.contain(MARKUP)
      .and.contain(FORMULA);
    await follow('Audit log');
    expect(await card('Changes'))
      .to.contain(MARKUP)
      .and.contain(FORMULA);
    await follow('Usage');
    expect(await card('Usage by key')).to.contain(FORMULA);
    for (const button of ['Download totals', 'Download each day']) {
      expect((await download(button)).text).to.contain(`"'=HYPERLINK(`);
    }
  });

  it('offers a viewer no control that changes anything', async () => {
    const operator = await open('', VIEWER_KEY);
    const harmless = /^(Skip to the content|Search|Lock|Previous|Next|Show|Download .*)$/;
    for (const [name, path] of Object.entries(views)) {
      await show(operator, path);
      const buttons = await operator.page.locator('button, .button').allInnerTexts();
      expect(
        buttons.filter((text) => !harmless.test(text)),
        name,
      ).to.eql([]);
      if (/^(new|edit)-/.test(name)) await operator.heading('Not allowed');
    }
    await show(operator, views.plan);
    expect(await operator.card('Spending in this window')).to.match(/Limit\s+0\.15 HBAR/);
  });

  it('pages through lists, with the page in the URL', async () => {
    const { page, region, card, press, sees, follow } = await open();
    const oldest = refused[0].address.toLowerCase();
    expect(await card('Who was refused'))
      .to.contain('1–8 of 9')
      .and.not.contain(oldest);
    await press('Next', region('Who was refused'));
    await sees(oldest, region('Who was refused'));

    await follow('API keys');
    await sees('1–20 of 22');
    await press('Next');
    await sees(`Example customer ${CUSTOMERS}`);
    expect(await page.locator(':focus').innerText()).to.equal('Next');
    await (await open(page.url().split('#/')[1])).sees('21–22 of 22');
    await page.goBack();
    await sees('1–20 of 22');
  });

  it('applies a range of dates to usage, charges, refusals and the audit log', async () => {
    const operator = await open('usage?by=plan');
    const { fill, press, sees, card } = operator;
    expect(await card('Usage by plan')).to.match(/Example Wallet[^]*0\.10437/);
    for (const [path, today, whenEmpty] of [
      [views.usage, 'Example Wallet', 'Nothing was used in this range.'],
      [views.charges, general.hashes[0], 'There are no charges.'],
      [views.refusals, refused[0].address, 'No transaction was refused or dropped.'],
      [views.audit, FORMULA, 'No change is recorded.'],
    ]) {
      await show(operator, path);
      await sees(today);
      await fill('From', '2024-01-01');
      await fill('To', '2024-01-31');
      await press('Show');
      await sees(whenEmpty);
    }
  });

  it("lists only one plan's changes, or only one admin's", async () => {
    const operator = await open(views.plan);
    await operator.follow('Changes');
    expect(await operator.card('Changes'))
      .to.contain('0.15 HBAR')
      .and.not.contain('Example customer');
    await operator.follow('admin');
    await operator.sees('Only the changes by admin to game');
    await show(operator, 'audit?admin=support');
    expect(await operator.card('Changes')).to.contain('No change is recorded.');
  });

  it('finds an address, an account id, an IP, a name and a key from one search box', async () => {
    const { search, heading, sees, card, follow } = await open();
    for (const [text, title] of [
      [` ${wallet.address} `, wallet.address.toLowerCase()],
      [general.accountId, general.address],
      ['example wallet', 'Example Wallet'],
      [key.id, FORMULA],
      ['game', 'game'],
      ['203.0.113.7', '203.0.113.7'],
    ]) {
      await search(text);
      await heading(title);
    }
    expect(await card('Revocation')).to.match(/Revoked as part of\s+203\.0\.113\.0\/24/);
    await search('customer 2');
    await follow('Example customer 20');
    await heading('Example customer 20');
    await search('no such thing');
    await sees('Nothing matches');
  });

  it('keeps the selection, the focus and a half-typed form while it refreshes by itself', async () => {
    const reading = await open('plans/wallet');
    const typing = await open('plans/game/edit');
    await reading.region('Charges').getByRole('link').first().focus();
    await reading.page.evaluate('window.focused = document.activeElement; getSelection().selectAllChildren(focused)');
    await typing.fill('Name', 'Half a na');

    await relay.admin('PATCH', '/plans/game', { perSenderTinybars: 77 });
    const { hashes } = await relay.spend(1, wallet);
    await Promise.all([reading.sees(hashes[0]), typing.page.waitForResponse('**/admin/plans/game')]);
    expect(await reading.page.evaluate('String(getSelection())')).to.equal(wallet.address.toLowerCase());
    expect(await reading.page.evaluate('document.activeElement === focused')).to.equal(true);

    await typing.page.keyboard.type('me');
    await typing.page.keyboard.press('Enter');
    await typing.sees('The plan is saved.');
    expect(await relay.get('/plans/game')).to.include({ name: 'Half a name', perSenderTinybars: '77' });
  });
});
