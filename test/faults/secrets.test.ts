import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { SignJWT } from 'jose';
import { WebSocket } from 'ws';
import { schema } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { newOperator } from '../budget/budget-bench.js';
import { freshTransaction } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { spawnCommand, spawnRelay } from '../support/relay-process.js';
import { settingsFor } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE } from '../support/wallet.js';

const ADMIN_ROUTES = ['', 'status', 'budget', 'spending', 'history', 'plans', 'keys', 'revocations', 'instances'];
const ROUTES = [
  '/',
  '/metrics',
  '/config',
  '/openrpc',
  '/health/readiness',
  ...ADMIN_ROUTES.map((name) => `/admin/${name}`),
];
const PLUGIN = fileURLToPath(new URL('../../config/plugins/deny-methods.js', import.meta.url));
const LINE_BREAKS = ['\n', '\r', '\u001b[1G', '\u0085', '\u2028', '\u009b1G'];
const FORGERY = LINE_BREAKS.map((start) => `${start}{"level":60,"msg":"FORGED"}`).join('');

for (const pretty of [false, true]) {
  describe(`a relay that logs everything ${pretty ? 'for people' : 'as JSON'}`, function () {
    this.timeout(300_000);
    const own = cleanup(after);
    const secrets = [];
    const secret = (text = randomBytes(20).toString('hex')) => (secrets.push(text), text);
    /** All that callers and admins were told. */
    const told = [];
    const tell = async (reply) => (told.push(await reply), reply);
    let devnet, redis, relay, settings, admin, apiKey;

    before(async () => {
      const password = secret();
      [devnet, redis] = (await Promise.all([startDevnet(), startRedis({ password })])).map(own);
      const [operator, paymaster] = [newOperator(devnet), devnet.controls.chain.createAccount()];
      for (const { privateKey } of [operator, paymaster]) secret(privateKey.slice(2));
      const basic = (name) => (secret(btoa(`user:${name}`).replace(/=+$/, '')), `user:${name}`);
      const closed = `127.0.0.1:${await freePort()}`;
      const standby = `http://${basic(secret())}@${closed}/${secret()}?key=${secret()};weight=0;x-api-key=${secret()}`;
      settings = {
        ...operator.settings,
        LOG_LEVEL: 'trace',
        PRETTY_LOGS_ENABLED: String(pretty),
        REDIS_URL: redis.url,
        BLOCK_CACHE_URL: `redis://:${secret()}@127.0.0.1:${await freePort()}`,
        REDIS_PASSWORD: secret(),
        REDIS_SENTINEL_PASSWORD: secret(),
        REDIS_TIMEOUT_MS: '2000',
        ADMIN_API_KEY: secret(),
        ADMIN_API_KEYS: `alice:admin:${secret()},bob:viewer:${secret()}`,
        MIRROR_NODE_URL: `${devnet.mirrorUrl},${standby}`,
        MIRROR_NODE_URL_WEB3: `${devnet.mirrorUrl};authorization=Bearer ${secret()}`,
        MIRROR_NODE_AUTH_HEADER: `Bearer ${secret()}`,
        MIRROR_NODE_URL_HEADER_X_API_KEY: secret(),
        MIRROR_NODE_TIMEOUT: '3000',
        PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, '1']]),
        PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([[paymaster.accountId, ['*']]]),
        HBAR_SPENDING_PLANS_CONFIG: '[{"name":"partner","subscriptionTier":"EXTENDED","ipAddresses":["192.0.2.1"]}]',
        RELAY_PLUGINS: JSON.stringify([{ module: PLUGIN, options: { token: secret() } }]),
        RATE_LIMIT_DISABLED: 'false',
        RATE_LIMIT_IDENTITY: 'jwt:sub',
        TRUSTED_PROXIES: '127.0.0.1',
        // They exclude each other.
        ...(pretty ? { JWT_SECRET: secret() } : { JWT_JWKS_URL: `http://${closed}/jwks?token=${secret()}` }),
      };
      relay = own(await spawnRelay(devnet, settings));
      admin = { authorization: `Bearer ${settings.ADMIN_API_KEY}` };
      const made = await relay.http('/admin/keys', { method: 'POST', headers: admin, body: { owner: 'wallet' } });
      apiKey = secret(made.json.key);
    });

    const post = (path, method, params, headers) =>
      tell(relay.http(path, { method: 'POST', headers, body: { jsonrpc: '2.0', id: 1, method, params } }));
    const send = (fields) => post('/', 'eth_sendRawTransaction', [freshTransaction(devnet, fields)]);

    /** Every route, and a call with each kind of credential, right and wrong. */
    async function useEverything() {
      const signed = new SignJWT({ sub: secret() }).setProtectedHeader({ alg: pretty ? 'HS256' : 'ES256' });
      const key = pretty
        ? Buffer.from(settings.JWT_SECRET)
        : (await crypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, false, ['sign'])).privateKey;
      const token = secret(await signed.sign(key));
      const balance = ['eth_getBalance', [devnet.controls.chain.createAccount().address, 'latest']];
      await Promise.all([
        ...ROUTES.map((path) => tell(relay.http(path, { headers: admin }))),
        ...[`/key/${apiKey}`, `/?api-key=${apiKey}`, `/key/hbr_${secret()}`].map((path) => post(path, ...balance)),
        ...[apiKey, token, `${token}x`].map((bearer) => post('/', ...balance, { authorization: `Bearer ${bearer}` })),
        tell(relay.http(`/key/${apiKey}`, { method: 'POST', body: 'x', headers: { 'content-encoding': 'gzip' } })),
        post('/', 'eth_call', [{ to: devnet.accounts[0].address }]),
        post('/', 'admin_config', [], admin),
        send(),
        send({ price: GAS_PRICE }),
      ]);
    }

    function expectNoSecret(...texts) {
      const all = JSON.stringify(texts).toLowerCase();
      const leaks = secrets.map((text) => all.indexOf(text.toLowerCase())).filter((at) => at >= 0);
      expect(leaks.map((at) => all.slice(Math.max(0, at - 200), at + 100))).to.eql([]);
    }

    it('is given every secret setting', () => {
      const marked = Object.keys(schema.shape).filter((name) => settingInfo.get(schema.shape[name])?.secret);
      expect(marked.filter((name) => !(name in settings))).to.eql([pretty ? 'JWT_JWKS_URL' : 'JWT_SECRET']);
    });

    it("lets no caller's text start a log line or a header", async () => {
      const inHeader = 'a\tX-Forged: 1\u0085{"msg":"FORGED"}';
      const headers = Object.fromEntries(
        ['x-request-id', 'x-forwarded-for', 'origin', 'user-agent'].map((name) => [name, inHeader]),
      );
      const encoded = encodeURIComponent(`\r\nX-Forged: 1${FORGERY}`);
      const replies = await Promise.all([
        post('/', FORGERY, []),
        post('/', 'eth_getBalance', [FORGERY]),
        post('/', 'eth_call', [{ [FORGERY]: 1, data: FORGERY }], headers),
        post(`/${encoded}?${encoded}`, 'eth_chainId', []),
        ...['keys/', 'plans/', 'revocations/claim/', 'history?format='].map((route) =>
          relay.http(`/admin/${route}${encoded}`, { headers: admin }),
        ),
        relay.http('/admin/plans', {
          method: 'POST',
          headers: admin,
          body: { id: FORGERY, name: FORGERY, subscriptionTier: 'BASIC' },
        }),
      ]);
      const socket = new WebSocket(relay.url.replace('http', 'ws'), { headers });
      await once(socket, 'open');
      socket.send(JSON.stringify({ jsonrpc: '2.0', id: FORGERY, method: FORGERY }));
      await once(socket, 'message');
      socket.close(1000, FORGERY.slice(0, 60));
      const raw = connect(relay.port, '127.0.0.1').end(`POST /${FORGERY} HTTP/1.1\r\n\r\n`);
      expect(String(await raw.toArray())).to.match(/^HTTP\/1.1 400 /);

      for (const reply of replies) expect([reply.status < 500, reply.headers['x-forged']]).to.eql([true, undefined]);
      await post('/', 'last_call', []);
      await until(() => relay.output.stdout.includes('last_call'));
      const log = relay.output.stdout + relay.output.stderr;
      expect(log).to.include('FORGED');
      // Some readers of logs, and terminals, end a line at more than \n.
      for (const start of LINE_BREAKS)
        expect(new RegExp(`${start.replace('[', '\\[')}\\{\\W+level\\W+60`).test(log), JSON.stringify(start)).to.equal(
          false,
        );
      if (!pretty) for (const line of log.trim().split('\n')) expect(JSON.parse(line).msg).not.to.include('FORGED');
    });

    it('shows no secret while all is well, nor while each thing that it depends on fails', async () => {
      const { mirror, nodes } = devnet.controls;
      await until(async () => (await send()).json.result, 120_000);
      await useEverything();

      // Gateways quote the credential that they turn down.
      const quoting = JSON.stringify({
        _status: { messages: [{ message: `Bad key ${settings.MIRROR_NODE_URL_HEADER_X_API_KEY}` }] },
      });
      for (const fault of [
        { status: 401, body: quoting },
        { status: 502, body: quoting },
        { status: 200, body: settings.MIRROR_NODE_AUTH_HEADER },
        { fail: 'reset' },
      ]) {
        mirror.inject({ ...fault, count: Infinity });
        await useEverything();
        mirror.clearFaults();
      }
      nodes[0].inject({ precheck: 'INVALID_SIGNATURE', count: Infinity });
      await until(async () => (await send()).json.error?.message.includes('INVALID_SIGNATURE'), 60_000);
      await nodes[0].stop();
      await useEverything();

      await redis.client.config('SET', 'requirepass', 'changed');
      await redis.client.client('KILL', 'TYPE', 'normal');
      await useEverything();
      await until(() => relay.output.stdout.includes('WRONGPASS'), 60_000);
      await redis.stop();
      await useEverything();
      relay.child.kill('SIGTERM');
      await relay.exited;
      expectNoSecret(told, relay.output);
    });

    it('shows none when it checks its settings, or refuses them', async () => {
      const env = { ...settingsFor(devnet), ...settings };
      const spoilt = Object.entries(settings).map(([name, value]) => [name, `é ${value}`]);
      const runs = [
        spawnCommand(pretty ? ['check'] : ['check', '--json'], { env }),
        spawnCommand(['check', '--offline'], { env: { ...env, ...Object.fromEntries(spoilt) } }),
      ].map(own);
      expect(await Promise.all(runs.map(({ exited }) => exited))).to.eql([1, 2]);
      expectNoSecret(runs.map(({ output }) => output));
    });
  });
}
