import { PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { readEnvironment } from '../../src/config/env/read-environment.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { folderWith } from '../config/settings-file.js';
import { reply, stubMirror } from '../hedera/mirror-pool/stub-mirror.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { settingsFor, startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { runCheck } from './checks/run-check.js';

const COUNTS = '; every Ethereum and file transaction that it pays for counts against the budget';

describe('check', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet;
  before(async () => (devnet = shared(await startDevnet())));

  const check = (settings, options) => runCheck(devnet, settings, options);

  async function asOperator(account, more = {}) {
    devnet.controls.chain.cutBlock();
    await devnet.controls.idle();
    const settings = { OPERATOR_ID_MAIN: account.accountId, OPERATOR_KEY_MAIN: account.privateKey };
    const { about } = await check({ ...settings, OPERATOR_KEY_FORMAT: 'HEX_ECDSA', ...more });
    return about('operator').map((line) => line.replace(` ${account.accountId}`, ''));
  }

  it('finds a sound configuration in order, and sends nothing', async () => {
    const [paymaster] = devnet.accounts;
    const { exitCode, about } = await check({
      MIRROR_NODE_URL_WEB3: devnet.mirrorUrl,
      PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, 1]]),
      PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([[paymaster.accountId, ['*']]]),
    });
    expect(exitCode).to.equal(0);
    expect(about('settings')).to.deep.equal(['ok: a network of 1 node, chain id 298']);
    expect(about('plans')).to.deep.equal(['ok: 0 plans, since there is no spendingPlansConfig.json']);
    expect(about('mirror').join('\n')).to.match(/^ok: \S+ is at block \d+\nok: \S+ runs contract calls$/);
    expect(about('operator')[0]).to.equal(`ok: ${devnet.operator.accountId} has the configured key`);
    expect(about('paymaster')[1]).to.equal(`ok: ${paymaster.accountId} holds 10000 HBAR${COUNTS}`);
    expect(devnet.controls.nodes[0].submissions()).to.deep.equal([]);
  });

  it('connects to nothing when offline', async () => {
    const mirror = own(await stubMirror());
    const settings = { MIRROR_NODE_URL: mirror.url, REDIS_URL: mirror.url.replace('http', 'redis') };
    const { exitCode, findings } = await check(settings, { offline: true });
    expect(exitCode).to.equal(0);
    expect(findings.map(({ subject }) => subject)).to.deep.equal(['settings', 'budget', 'plans']);
    expect([...mirror.reads, ...mirror.probes]).to.deep.equal([]);
  });

  describe('of the files', () => {
    it('shows what was understood, without secrets', async () => {
      const hash = 'ab'.repeat(32);
      const folder = own(
        folderWith({
          plans:
            '[{"id": "p", "subscriptionTier": "extended", "ipAddresses": ["10.0.0.9/8"], "limitTinybars": 1_000,}]',
          keys: JSON.stringify({ keys: [{ id: 'k', hash, owner: 'Zoë' }] }),
        }),
      );
      const files = { HBAR_SPENDING_PLANS_CONFIG: folder.file('plans'), API_KEYS_FILE: folder.file('keys') };
      const { understood, about } = await check({ ...files, HBAR_RATE_LIMIT_EXTENDED: 1 }, { offline: true });
      expect(understood.plans[0]).to.deep.include({
        subscriptionTier: 'EXTENDED',
        ipAddresses: ['10.0.0.0/8'],
        limitTinybars: 1000n,
      });
      expect(understood.keysFile.keys[0]).to.include({ id: 'k', owner: 'Zoë', hash: '***' });
      expect(understood.settings.OPERATOR_KEY_MAIN).to.equal('***');
      expect(about('budget')).to.include('warning: HBAR_RATE_LIMIT_EXTENDED is below HBAR_RATE_LIMIT_BASIC');
    });

    it('fails on a plugin or a store that is not there, and runs no plugin', async () => {
      const folder = own(folderWith({ 'a.mjs': 'throw new Error("run")' }));
      const [present, absent] = [folder.file('a.mjs'), folder.file('b.mjs')];
      const verdict = async (settings) => {
        const { exitCode, about } = await check(settings, { offline: true });
        return [exitCode, ...about('plugins')];
      };
      expect(await verdict({ RELAY_PLUGINS: `${present},uuid`, IP_RATE_LIMIT_STORE: 'mine' })).to.deep.equal([
        0,
        `ok: ${present} exists`,
        'ok: uuid exists',
      ]);
      expect(await verdict({ RELAY_PLUGINS: `${absent},no-such-plugin` })).to.deep.equal([
        2,
        `failed: RELAY_PLUGINS names ${absent}, which does not exist`,
        'failed: RELAY_PLUGINS names no-such-plugin, which does not exist',
      ]);
      expect(await verdict({ IP_RATE_LIMIT_STORE: 'reddis' })).to.deep.equal([
        2,
        'failed: IP_RATE_LIMIT_STORE must be LRU or REDIS, since no plugin adds a store',
      ]);
    });

    it('reports the problems of both, and the line that names a missing one', async () => {
      const folder = own(folderWith({ '.env': '\nHBAR_SPENDING_PLANS_CONFIG=absent.json', keys: '{' }));
      const environment = readEnvironment({ API_KEYS_FILE: folder.file('keys') }, folder.file('.env'));
      const { exitCode, about } = await check(environment, { offline: true });
      expect(exitCode).to.equal(2);
      expect(about('plans')).to.deep.equal([
        `failed: ${folder.file('.env')}: line 2: HBAR_SPENDING_PLANS_CONFIG names absent.json, which does not exist`,
      ]);
      expect(about('keys')).to.deep.equal([
        `failed: ${folder.file('keys')}: line 1, column 2: not valid JSON: close brace expected`,
      ]);
    });
  });

  describe('of the operator', () => {
    it('fails on an account that does not exist', async () => {
      const { exitCode, about } = await check({ OPERATOR_ID_MAIN: '0.0.987654' });
      expect(exitCode).to.equal(1);
      expect(about('operator')).to.deep.equal([
        'failed: 0.0.987654 does not exist on this network; check OPERATOR_ID_MAIN and HEDERA_NETWORK',
      ]);
    });

    it("fails on another account's key", async () => {
      const [first, second] = devnet.accounts;
      expect(await asOperator({ ...first, privateKey: second.privateKey })).to.deep.equal([
        'failed: has another key than the configured one; check OPERATOR_ID_MAIN and OPERATOR_KEY_MAIN',
        `ok: holds 10000 HBAR${COUNTS}`,
      ]);
    });

    it('names the format when only that is wrong', async () => {
      const [verdict] = await asOperator(devnet.accounts[0], { OPERATOR_KEY_FORMAT: 'HEX_ED25519' });
      expect(verdict).to.include('failed: has the configured key as HEX_ECDSA: use that format');
    });

    it('knows a hollow account by its address', async () => {
      const key = PrivateKey.generateECDSA();
      const hollow = devnet.controls.chain.createAccount({ evmAddress: `0x${key.publicKey.toEvmAddress()}` });
      expect(await asOperator({ ...hollow, privateKey: key.toStringRaw() })).to.include('ok: has the configured key');
    });

    it('warns of a balance below the budget, and fails on none', async () => {
      const holding = (balanceTinybars) => asOperator(devnet.controls.chain.createAccount({ balanceTinybars }));
      expect(await holding(150_000_000n)).to.include('warning: holds 1.5 HBAR, less than the budget of 250');
      expect(await holding(0n)).to.include('failed: holds 0 HBAR, so it can pay for nothing; transfer HBAR to it');
    });

    it('is left out when the relay is read-only', async () => {
      expect((await check({ READ_ONLY: true })).about('operator')).to.deep.equal([]);
    });
  });

  describe('of the mirrors', () => {
    it('judges each by itself, and gives the credentials to the first alone', async () => {
      const [first, last] = [own(await stubMirror()), own(await stubMirror())];
      for (const stub of [first, last]) stub.onRead = stub.onProbe = reply(401);
      const { exitCode, about } = await check({
        MIRROR_NODE_URL: [`${first.url}/hunter2`, devnet.mirrorUrl, last.url].join(),
        MIRROR_NODE_AUTH_HEADER: 'hunter2',
      });
      expect(exitCode).to.equal(1);
      expect(about('mirror').map((line) => line.split(':')[0])).to.deep.equal(['failed', 'ok', 'failed']);
      expect(about('mirror')[0])
        .to.include(`${first.url} is unavailable`)
        .and.include('401')
        .and.not.include('hunter2');
      expect(about('operator')[0]).to.match(/^ok/);
      expect([first, last].map(({ reads }) => reads[0].headers.authorization)).to.deep.equal(['hunter2', undefined]);
    });

    it('fails one that follows another network than the rest, and asks the rest about the operator', async () => {
      const [other, second] = [own(await startDevnet()), await devnet.controls.addMirror()];
      const { exitCode, about } = await check({
        MIRROR_NODE_URL: [other.mirrorUrl, devnet.mirrorUrl, second.url].join(),
      });
      expect(exitCode).to.equal(1);
      expect(about('mirror').map((line) => line.replace(/ \S+ is at block \d+/, ''))).to.deep.equal([
        `failed: ${other.mirrorUrl} follows another network than ${devnet.mirrorUrl}, ${second.url}; remove it from MIRROR_NODE_URL`,
        'ok:',
        'ok:',
      ]);
      expect(other.controls.mirror.requests().join()).not.to.include('/accounts/');
    });

    it('says that the operator is unchecked when none answers', async () => {
      const { about } = await check({
        MIRROR_NODE_URL: `http://127.0.0.1:${await freePort()}`,
        MIRROR_NODE_TIMEOUT: 300,
      });
      expect(about('operator')).to.deep.equal([
        `failed: ${devnet.operator.accountId} cannot be checked without a mirror`,
      ]);
    });

    it("warns of one whose head is far from this machine's clock", async () => {
      const ahead = own(await startDevnet());
      ahead.controls.advanceClock(3_600_000);
      const { about } = await check(settingsFor(ahead));
      expect(about('mirror')[0]).to.match(/^warning: \S+ is at block \d+, 3\d{3} s ahead of this machine's clock$/);
    });
  });

  describe('of Redis', () => {
    let redis;
    before(async () => (redis = shared(await startRedis({ password: 'hunter2' }))));
    const verdictOf = async (url) =>
      (await check({ REDIS_URL: url }))
        .about('redis')
        .join()
        .replace(/\S+ \(standalone\):? /, '');

    it('passes one that works, and leaves nothing in it', async () => {
      expect(await verdictOf(redis.url)).to.equal("ok: runs the relay's scripts and evicts nothing");
      expect(await redis.client.dbsize()).to.equal(0);
    });

    it('warns of a key in it whose plan has gone', async () => {
      const settings = { REDIS_URL: own(await startRedis()).url, ADMIN_API_KEY: 'a-key-for-the-admin-routes' };
      const HBAR_SPENDING_PLANS_CONFIG = JSON.stringify([{ id: 'filed', subscriptionTier: 'BASIC' }]);
      const relay = own(await startRelay(devnet, { ...settings, HBAR_SPENDING_PLANS_CONFIG }));
      const headers = { authorization: `Bearer ${settings.ADMIN_API_KEY}` };
      const post = async (path, body) => (await relay.http(`/admin/${path}`, { method: 'POST', headers, body })).json;
      await post('plans', { id: 'made', subscriptionTier: 'BASIC' });
      expect(await post('keys', { owner: 'o', planId: 'made' })).to.have.property('key');
      const { id } = await post('keys', { owner: 'o', planId: 'filed' });

      expect((await check({ ...settings, HBAR_SPENDING_PLANS_CONFIG })).about('keys')).to.deep.equal([]);
      expect((await check(settings)).about('keys')).to.deep.equal([
        `warning: The key ${id} has the planId "filed", which no plan has, so its transactions are charged as if it had none`,
      ]);
    });

    it('warns of one that a relay last used on another private chain', async () => {
      const redis = own(await startRedis());
      const settings = { REDIS_URL: redis.url };
      const relay = own(await startRelay(devnet, settings));
      await until(async () => (await redis.client.keys('*genesis')).length > 0);
      await relay.close();
      expect((await check(settings)).about('redis')).to.have.length(1);
      const { about } = await check({ ...settingsFor(own(await startDevnet())), ...settings });
      expect(about('redis')[1]).to.match(/^warning: Redis holds the state of another chain/);
    });

    it('gives the reason why it cannot connect', async () => {
      const port = await freePort();
      expect(await verdictOf(`redis://127.0.0.1:${port}`)).to.equal(
        `failed: connect ECONNREFUSED 127.0.0.1:${port}; check that Redis is running at the host and port in REDIS_URL`,
      );
      expect(await verdictOf(redis.url.replace('hunter2', 'hunter3')))
        .to.match(/^failed: WRONGPASS/)
        .and.not.include('hunter');
      expect(await verdictOf(redis.url.replace(':hunter2@', ''))).to.match(/^failed: NOAUTH/);
    });

    it('fails a database that does not exist', async () => {
      expect(await verdictOf(`${redis.url}/99`)).to.equal(
        'failed: ERR DB index is out of range; check the database number in REDIS_URL',
      );
    });

    it('fails one that may evict', async () => {
      const evicting = own(await startRedis({ config: ['maxmemory 50mb', 'maxmemory-policy volatile-lru'] }));
      expect(await verdictOf(evicting.url)).to.match(/^failed: Redis may evict keys \(maxmemory-policy volatile-lru\)/);
    });

    it('fails a replica', async () => {
      const replica = own(await startRedis({ config: [`replicaof 127.0.0.1 ${await freePort()}`] }));
      expect(await verdictOf(replica.url)).to.match(/^failed: .*READONLY/);
    });
  });
});
