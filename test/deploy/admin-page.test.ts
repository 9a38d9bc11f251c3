import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'chai';
import { chromium } from 'playwright-core';
import { startDevnet } from '../../src/devnet/devnet.js';
import { spendingRelay } from '../admin/spending-relay.js';
import { newOperator } from '../budget/budget-bench.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';
import { ADMIN_KEY } from '../traffic/relays.js';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

const PHONE = { width: 390, height: 800 };

function findChromium() {
  const places = process.env.PATH.split(delimiter).flatMap((folder) =>
    ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
  );
  const found = places.find(existsSync);
  if (!found) throw new Error('These tests need chromium on PATH');
  return found;
}

describe('the pages, in Chromium', function () {
  this.timeout(180_000);
  const ownForAll = cleanup(after);
  const own = cleanup();
  let browser, devnet;

  before(async () => {
    browser = ownForAll(await chromium.launch({ executablePath: findChromium(), args: QUIET }));
  });
  beforeEach(async () => {
    devnet = own(await startDevnet());
  });

  /** A page's script is made of functions as the build has left them. */
  const builtRelay = async (settings?) => own(await spendingRelay(devnet, settings, spawnRelay));

  async function visit(url, prepare = async (page) => void page) {
    const page = await own(await browser.newContext({ viewport: { width: 1320, height: 800 } })).newPage();
    const [errors, requests] = [[], []];
    page.on('pageerror', ({ message }) => errors.push(message));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('request', (request) => requests.push(request.url()));
    await prepare(page);
    await page.goto(url);
    return {
      page,
      errors,
      requests,
      async unlock(key = ADMIN_KEY) {
        await page.getByLabel('Admin key').fill(key);
        await page.getByRole('button', { name: 'Open' }).click();
      },
      card: (name) => page.getByRole('region', { name, exact: true }).innerText(),
      /** What would have to be scrolled sideways. */
      overflowing: () =>
        page.evaluate(`[...document.querySelectorAll('html, .card')]
          .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.ariaLabel ?? box.tagName)`),
      /** Opens an action of the plan's dialog, and confirms it. */
      async act(name, limit?) {
        await page.getByRole('button', { name, exact: true }).click();
        if (limit) await page.getByLabel('Limit in HBAR').fill(limit);
        await page.getByRole('button', { name: 'Confirm' }).click();
      },
      /** SCREENSHOTS names a folder, for a person who wants to look. */
      async shoot(name) {
        if (process.env.SCREENSHOTS)
          await page.screenshot({
            path: join(process.env.SCREENSHOTS, `${name}.png`),
            fullPage: !(await page.getByRole('dialog').isVisible()),
          });
      },
    };
  }

  it('asks for the key, counts a wrong one once, and keeps the right one nowhere', async () => {
    const relay = await builtRelay();
    const { page, requests, unlock, card, shoot } = await visit(`${relay.url}/admin/`);
    await unlock('not-the-admin-key');
    await page.getByText('That is not the admin key.').waitFor();
    await shoot('locked');

    await unlock();
    expect(await card('Budget')).to.match(/0%\s+of 250 HBAR used/);
    expect(await card('Top spenders')).to.contain('No plan has spent anything');
    expect(await card('Refusals')).to.match(/admin_key\s+1$/);
    await shoot('empty');

    expect(requests.filter((url) => !url.startsWith(`${relay.url}/admin`) || url.includes(ADMIN_KEY))).to.eql([]);
    expect(await page.evaluate('[localStorage.length, sessionStorage.length, document.cookie, key.value]')).to.eql([
      0,
      0,
      '',
      '',
    ]);
    await page.getByRole('button', { name: 'Lock' }).click();
    expect(await page.getByRole('region', { includeHidden: true }).count()).to.equal(0);
  });

  it('shows a busy relay, with names as text, and follows it', async () => {
    const name = '<img src=x onerror="document.title=1">';
    const [partner, wallet] = [devnet.controls.chain.createAccount(), devnet.controls.chain.createAccount()];
    const plans = [
      { name, subscriptionTier: 'EXTENDED', evmAddresses: [partner.address] },
      { name: 'Example Wallet', subscriptionTier: 'PRIVILEGED', evmAddresses: [wallet.address] },
    ];
    const limits = { TINYBAR: 40_000_000, PRIVILEGED: 30_000_000, EXTENDED: 20_000_000, BASIC: 6_000_000 };
    const settings = Object.fromEntries(
      Object.entries(limits).map(([tier, limit]) => [`HBAR_RATE_LIMIT_${tier}`, limit]),
    );
    const relay = await builtRelay({ ...settings, HBAR_SPENDING_PLANS_CONFIG: JSON.stringify(plans) });
    await relay.spend(7, wallet);
    await relay.spend(4, partner);
    const general = await relay.spend(3);
    await relay.spend(1).then(expect.fail, ({ rpc }) => expect(rpc.code).to.equal(-32606));

    const { page, errors, unlock, card, shoot, overflowing } = await visit(`${relay.url}/admin`);
    await unlock();
    expect(await card('Budget')).to.match(/52\.1%\s+of 0\.4 HBAR used/);
    expect(await card('Top spenders'))
      .to.match(/Example Wallet\s+PRIVILEGED\s+0\.1044\s+0\.3/)
      .and.contain(name)
      .and.contain(general.address);
    expect(await card('Spending by tier')).to.match(/EXTENDED\s+1\s+0\.05964/);
    expect(await card('Recent charges')).to.contain(general.hashes[2]);
    expect(await card('Mirror nodes'))
      .to.contain(new URL(devnet.mirrorUrl).host)
      .and.contain('healthy');
    expect(await page.getByRole('img', { name: '0.2087 HBAR spent so far' }).count()).to.equal(1);
    expect(await page.locator('img').count()).to.equal(0);
    await until(async () => /Budget\s+plan\s+1/.test(await card('Refusals')));
    await shoot('busy');

    await relay.spend(1, wallet);
    await until(async () => (await card('Budget')).includes('55.9%'));
    await page.emulateMedia({ colorScheme: 'dark' });
    await page.setViewportSize(PHONE);
    expect(await overflowing()).to.eql([]);
    await shoot('narrow');
    expect(errors).to.eql([]);
  });

  it("opens a plan's history, and deactivates and revokes only once that is confirmed", async () => {
    const relay = await builtRelay();
    const user = await relay.spend(2);
    const next = () =>
      relay.spend(1, user).then(
        () => 'ran',
        ({ rpc }) => rpc.message,
      );
    const { page, errors, unlock, act, shoot, overflowing } = await visit(`${relay.url}/admin`);
    const dialog = page.getByRole('dialog');
    await unlock();
    await page.getByRole('region', { name: 'Top spenders' }).getByText(user.address).click();
    expect(await dialog.innerText())
      .to.contain(user.hashes[1])
      .and.match(/Spent\s+0\.02982 HBAR/);

    await dialog.getByRole('button', { name: 'Deactivate' }).click();
    await shoot('confirm');
    await dialog.getByRole('button', { name: 'Cancel' }).click();
    expect(await next()).to.equal('ran');
    await act('Deactivate');
    await dialog.getByText('The plan is inactive.').waitFor();
    expect(await next()).to.match(/^HBAR Rate limit exceeded/);
    await act('Activate');
    await dialog.getByText('The plan is active.').waitFor();

    await page.setViewportSize(PHONE);
    await act('Revoke the sender');
    await dialog.getByText('is revoked.').waitFor();
    expect(await next()).to.match(/is blocked on this relay/);
    expect(await overflowing()).to.eql([]);
    await shoot('plan-narrow');
    await act('Lift the revocation');
    await dialog.getByText('The revocation is lifted.').waitFor();
    expect(await next()).to.equal('ran');

    await act('Change the limit', '1,5');
    await dialog.getByText('must be a number of HBAR').waitFor();
    await page.keyboard.press('Escape');
    await page.getByLabel('Find a plan').fill('127.0.0.1');
    await page.keyboard.press('Enter');
    await dialog.getByRole('button', { name: 'Revoke the IP' }).waitFor();
    expect(errors).to.eql([]);
  });

  it('finds a refused user and raises its limit, and then its next send runs', async () => {
    const relay = await builtRelay({ HBAR_RATE_LIMIT_BASIC: 3_000_000 });
    await relay.spend(1);
    const user = devnet.controls.chain.createAccount();
    await relay.spend(1, user).then(expect.fail, ({ rpc }) => expect(rpc.code).to.equal(-32606));

    const { page, errors, unlock, card, act, shoot, overflowing } = await visit(`${relay.url}/admin`);
    await unlock();
    expect(await card('Who was refused')).to.contain("its IP's plan has 0.01509 of 0.03 HBAR left");
    await shoot('refused');
    await page.setViewportSize(PHONE);
    expect(await overflowing()).to.eql([]);
    await shoot('refused-narrow');
    await page.getByRole('region', { name: 'Who was refused' }).getByText(user.address).click();
    await act('Change the limit', '0.5');
    await page.getByText('The limit is changed.').waitFor();
    expect(await overflowing()).to.eql([]);
    await page.setViewportSize({ width: 1320, height: 800 });
    await shoot('raised');

    const { hashes } = await relay.spend(1, user);
    expect(await until(() => relay.call('eth_getTransactionReceipt', hashes[0]))).to.include({ status: '0x1' });
    expect(errors).to.eql([]);
  });

  it("leads from a sponsored user's refusal to the dapp's plan, and raises its limit for one sender", async () => {
    const relay = await builtRelay();
    const sponsors = [{ to: devnet.accounts[0].address }];
    await relay.admin('POST', '/plans', { id: 'game', subscriptionTier: 'EXTENDED', sponsors, perSenderTinybars: 1 });
    const user = devnet.controls.chain.createAccount();
    await relay.spend(1, user).then(expect.fail, ({ rpc }) => expect(rpc.code).to.equal(-32606));

    const { page, unlock, act } = await visit(`${relay.url}/admin`);
    await unlock();
    await page.getByRole('region', { name: 'Who was refused' }).getByRole('button', { name: 'game' }).click();
    await act('Change the limit for one sender', '1');
    await page.getByText('The limit is changed.').waitFor();
    expect((await relay.spend(1, user)).hashes).to.have.length(1);
  });

  it('has a banner for a payer with the wrong key, and for a plans file that did not reload', async () => {
    const file = join(own(folderWith({ 'plans.json': '[]' })).path, 'plans.json');
    const { settings, accountId } = newOperator(devnet);
    const OPERATOR_KEY_MAIN = devnet.accounts[0].privateKey;
    // A relay with the wrong key never becomes ready.
    const spawnUnready = (...given) => spawnRelay(...given, { ready: false });
    const wrong = { ...settings, OPERATOR_KEY_MAIN, HBAR_SPENDING_PLANS_CONFIG: file };
    const relay = own(await spendingRelay(devnet, wrong, spawnUnready));
    const { page, unlock, card, shoot } = await visit(`${relay.url}/admin`);
    writeFileSync(file, '[{');
    await unlock();
    await page.getByText(`The operator ${accountId} has another key`).waitFor();
    await page.getByText('The plans file has an error').waitFor();
    expect(await card('Payers')).to.contain('cannot pay');
    await shoot('banners');
    writeFileSync(file, '[]');
    await page.getByText('The plans file has an error').waitFor({ state: 'hidden' });
  });

  it('has a banner for a budget or a shared limit that is too small for any transaction', async () => {
    for (const [settings, banner] of [
      [{ HBAR_RATE_LIMIT_TINYBAR: 1000, HBAR_RATE_LIMIT_BASIC: 1000 }, 'The budget is used up.'],
      [{ HBAR_BASIC_HOURLY_TINYBAR: 1000, HBAR_RATE_LIMIT_BASIC: 1000 }, /used up their hourly limit.* until .* UTC/],
    ]) {
      const relay = await builtRelay(settings);
      const { page, unlock } = await visit(`${relay.url}/admin`);
      await unlock();
      await page.getByText(banner).waitFor();
    }
  });

  it('names the cause when calls or sends cannot work, until they work again', async () => {
    const relay = await builtRelay({ MIRROR_NODE_PROBE_INTERVAL_MS: 50, SDK_GRPC_DEADLINE: 200 });
    const { mirror, nodes } = devnet.controls;
    mirror.inject({ status: 500, path: '/contracts/call', count: Infinity });
    await nodes[0].stop();
    await until(async () => (await relay.metric('rpc_relay_consensus_nodes', { state: 'reachable' })) === 0);
    await until(async () => (await relay.metric('rpc_relay_mirror_service_healthy', { service: 'calls' })) === 0);

    const { page, unlock, card, errors, overflowing, shoot } = await visit(`${relay.url}/admin`);
    await unlock();
    await page.getByText(/No mirror can simulate calls.*\/contracts\/call: it answered HTTP 500/).waitFor();
    await page.getByText(/No consensus node works.*Node 0\.0\.3: /).waitFor();
    expect(await card('Mirror nodes')).to.contain('rest: works');
    expect(await card('Consensus nodes')).to.contain('0 of 1 are healthy');
    expect(await overflowing()).to.eql([]);
    await shoot('no-calls-or-sends');
    await page.setViewportSize(PHONE);
    expect(await overflowing()).to.eql([]);

    mirror.clearFaults();
    await nodes[0].start();
    await page.getByText('1 of 1 are healthy').waitFor();
    await page.getByText('No mirror can simulate calls').waitFor({ state: 'detached' });
    expect(errors).to.eql([]);
  });

  it('says when the budget is off, when Redis is down and when the relay is gone', async () => {
    const redis = own(await startRedis());
    const relay = await builtRelay({ REDIS_URL: redis.url, HBAR_RATE_LIMIT_TINYBAR: 0 });
    const { page, unlock, card, shoot } = await visit(`${relay.url}/admin`);
    await unlock();
    await page.getByText('The budget is off').waitFor();
    expect(await card('Replicas')).to.contain('Redis is up');

    await redis.stop();
    await page.getByText('Redis is down.').waitFor();
    expect(await card('Mirror nodes')).to.contain('healthy');
    await shoot('outage');
    await relay.close();
    await page.getByText('These figures are out of date').waitFor();
  });

  it('tells a visitor of / how to add the network, and offers it to a wallet', async () => {
    const relay = await builtRelay();
    const wallet = 'window.ethereum = { request: async (call) => { window.asked = call; } }';
    const { page, errors, shoot } = await visit(relay.url, (blank) => blank.addInitScript(wallet));
    expect(await page.locator('dd').allInnerTexts()).to.eql(['Hedera local network', relay.url, '298', 'HBAR', '18']);
    await page.getByRole('button', { name: 'Add to my wallet' }).click();
    await page.getByText('Your wallet has the network.').waitFor();
    const { method, params } = await page.evaluate('window.asked');
    expect([method, params[0].chainId, params[0].rpcUrls]).to.eql(['wallet_addEthereumChain', '0x12a', [relay.url]]);
    await shoot('home');
    expect(errors).to.eql([]);
  });
});
