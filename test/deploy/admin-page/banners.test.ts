import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { spendingRelay } from '../../admin/spending-relay.js';
import { newOperator } from '../../budget/budget-bench.js';
import { folderWith } from '../../config/settings-file.js';
import { cleanup } from '../../support/cleanup.js';
import { startRedis } from '../../support/redis.js';
import { spawnRelay } from '../../support/relay-process.js';
import { until } from '../../support/until.js';
import { launchChromium, PHONE, visit } from './browser.js';

describe("the admin page's banners, and the home page", function () {
  this.timeout(120_000);
  const ownForAll = cleanup(after);
  const own = cleanup();
  let browser, devnet;

  before(async () => {
    browser = ownForAll(await launchChromium());
  });
  beforeEach(async () => {
    devnet = own(await startDevnet());
  });

  const builtRelay = async (settings?) => own(await spendingRelay(devnet, settings, spawnRelay));

  async function open(relay, path = '') {
    const operator = own(await visit(browser, `${relay.url}/admin#/${path}`));
    await operator.unlock();
    const banners = operator.page.getByRole('status', { name: 'Problems' });
    async function untilBanners(hold) {
      await until(async () => {
        await operator.refresh();
        await operator.page.waitForTimeout(200);
        return hold(await banners.innerText());
      }, 30_000);
    }
    return {
      ...operator,
      bannerAppears: (text) => untilBanners((shown) => shown.includes(text)),
      bannerGoes: (text) => untilBanners((shown) => !shown.includes(text)),
    };
  }

  it('has a banner for a payer with the wrong key, and for a mistake in the plans file', async () => {
    const file = join(own(folderWith({ 'plans.json': '[]' })).path, 'plans.json');
    const { settings, accountId } = newOperator(devnet);
    const OPERATOR_KEY_MAIN = devnet.accounts[0].privateKey;
    // A relay with the wrong key never becomes ready.
    const spawnUnready = (...given) => spawnRelay(...given, { ready: false });
    const wrong = { ...settings, OPERATOR_KEY_MAIN, HBAR_SPENDING_PLANS_CONFIG: file };
    const relay = own(await spendingRelay(devnet, wrong, spawnUnready));
    const { bannerAppears, bannerGoes, card, shoot, violations } = await open(relay, 'health');
    writeFileSync(file, '[{');
    await bannerAppears(`The operator ${accountId} has another key`);
    await bannerAppears('The plans file has an error');
    expect(await card('Payers')).to.contain('cannot pay');

    const lacksDigit = devnet.accounts[1].address.slice(0, -1);
    writeFileSync(file, JSON.stringify([{ id: 'partner', subscriptionTier: 'EXTENDED', evmAddresses: [lacksDigit] }]));
    await bannerGoes('The plans file has an error');
    await bannerAppears(lacksDigit);
    expect(await violations()).to.eql([]);
    await shoot('banners');
  });

  it('has a red banner for a budget or a shared limit that is too small for any transaction', async () => {
    const cases = [
      [{ HBAR_RATE_LIMIT_TINYBAR: 1000, HBAR_RATE_LIMIT_BASIC: 1000 }, 'The budget is used up.'],
      [{ HBAR_BASIC_HOURLY_TINYBAR: 1000, HBAR_RATE_LIMIT_BASIC: 1000 }, /used up their hourly limit.* until .* UTC/],
    ];
    await Promise.all(
      cases.map(async ([settings, banner]) => {
        const { page } = await open(await builtRelay(settings));
        expect(await page.getByText(banner).getAttribute('class')).to.equal('notice bad');
      }),
    );
  });

  it('names the cause when calls or sends cannot work, until they work again', async () => {
    const relay = await builtRelay({ MIRROR_NODE_PROBE_INTERVAL_MS: 50, SDK_GRPC_DEADLINE: 200 });
    const { mirror, nodes } = devnet.controls;
    mirror.inject({ status: 500, path: '/contracts/call', count: Infinity });
    await nodes[0].stop();
    await until(async () => (await relay.metric('rpc_relay_consensus_nodes', { state: 'reachable' })) === 0);
    await until(async () => (await relay.metric('rpc_relay_mirror_service_healthy', { service: 'calls' })) === 0);

    const { page, sees, card, errors, overflowing, shoot, bannerGoes } = await open(relay, 'health');
    await sees(/No mirror can simulate calls.*\/contracts\/call: it answered HTTP 500/);
    await sees(/No consensus node works.*Node 0\.0\.3: /);
    expect(await card('Mirror nodes')).to.contain('rest: works');
    expect(await card('Consensus nodes')).to.contain('0 of 1 are healthy');
    expect(await overflowing()).to.eql([]);
    await shoot('no-calls-or-sends');
    await page.setViewportSize(PHONE);
    expect(await overflowing()).to.eql([]);

    mirror.clearFaults();
    await nodes[0].start();
    await bannerGoes('No consensus node works');
    await bannerGoes('No mirror can simulate calls');
    expect(await card('Consensus nodes')).to.contain('1 of 1 are healthy');
    expect(errors).to.eql([]);
  });

  it('says when the budget is off, when Redis is down and when the relay is gone, also while text is selected', async () => {
    const redis = own(await startRedis());
    const relay = await builtRelay({ REDIS_URL: redis.url, HBAR_RATE_LIMIT_TINYBAR: 0 });
    const { page, sees, card, shoot, bannerAppears } = await open(relay, 'health');
    await sees('The budget is off');
    expect(await card('Replicas')).to.contain('Redis is up');
    await page.getByRole('heading', { name: 'Mirror nodes' }).selectText();

    await redis.stop();
    await bannerAppears('Redis is down.');
    expect(await card('Mirror nodes')).to.contain('healthy');
    expect(await page.evaluate('String(getSelection())')).to.equal('Mirror nodes');
    await shoot('outage');
    await relay.close();
    await bannerAppears('These figures are out of date');
  });

  it('opens on the health of a read-only relay, and offers no view of the budget', async () => {
    const { page, sees, heading } = await open(await builtRelay({ READ_ONLY: true }));
    await sees('This relay is read-only');
    await heading('Health');
    const views = await page.getByRole('navigation').getByRole('link').allInnerTexts();
    expect(views).to.eql(['API keys', 'Revocations', 'Usage', 'Audit log', 'Health']);
  });

  it('tells a visitor of / how to add the network, and offers it to a wallet', async () => {
    const relay = await builtRelay();
    const initScript = 'window.ethereum = { request: async (call) => { window.asked = call; } }';
    const { page, errors, press, sees, shoot, violations } = own(await visit(browser, relay.url, { initScript }));
    expect(await page.locator('dd').allInnerTexts()).to.eql(['Hedera local network', relay.url, '298', 'HBAR', '18']);
    await press('Add to my wallet');
    await sees('Your wallet has the network.');
    const { method, params } = await page.evaluate('window.asked');
    expect(method).to.equal('wallet_addEthereumChain');
    expect(params[0]).to.deep.include({ chainId: '0x12a', chainName: 'Hedera local network', rpcUrls: [relay.url] });
    expect(await violations()).to.eql([]);
    await shoot('home');
    expect(errors).to.eql([]);
  });
});
