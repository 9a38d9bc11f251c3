import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';

describe('plugins', () => {
  const own = cleanup(after);
  let devnet, folder;
  let modules = 0;

  before(async () => {
    devnet = own(await startDevnet());
    folder = mkdtempSync(join(tmpdir(), 'hbar-relay-plugins-'));
    own({ close: () => rmSync(folder, { recursive: true }) });
  });

  function write(source) {
    const path = join(folder, `${modules++}.mjs`);
    writeFileSync(path, source);
    return path;
  }
  /** Each plugin is a function that stands alone, since only its text reaches the module. */
  const start = async (plugins, settings) =>
    own(
      await startRelay(devnet, {
        RELAY_PLUGINS: plugins.map((text) => write(`export default ${text}`)).join(),
        ...settings,
      }),
    );

  it('runs the example, with its options, log, metric and method', async () => {
    const module = './config/plugins/deny-methods.js';
    const options = { methods: ['eth_getLogs'], token: 'not-for-anyone' };
    const relay = own(await startRelay(devnet, { RELAY_PLUGINS: JSON.stringify([{ module, options }]) }));
    expect(await relay.error('eth_getLogs', {})).to.eql({
      code: -32601,
      message: 'the method eth_getLogs does not exist/is not available',
    });
    expect(await relay.call('example_deniedMethods')).to.eql(['eth_getLogs']);
    expect(await relay.metric('example_denied_calls_total')).to.equal(1);
    expect(relay.logs.find(({ msg }) => msg === 'Denying methods')).to.include({ plugin: module });
    expect((await relay.http('/openrpc')).text).to.include('example_deniedMethods');
    expect((await relay.http('/config')).text)
      .to.include(module)
      .and.not.include(options.token);
  });

  it('chains hooks: requests in order, responses in reverse', async () => {
    const tagging = (tag) => `() => ({
      onRequest: ({ params }) => ({ method: 'test_echo', params: [params[0] + ' to ${tag}'] }),
      onResponse: async (_, { result }) => ({ result: result + ' from ${tag}' }),
    })`;
    const echo = `() => ({ methods: [{ name: 'test_echo', summary: '', params: ['text'], handler: ([text], { caller }) => text + ' ' + caller.ip }] })`;
    const relay = await start([tagging('a'), tagging('b'), echo]);
    expect(await relay.call('any_name', 'sent')).to.equal('sent to a to b 127.0.0.1 from b from a');
  });

  it('fails only the call whose hook throws, hangs or answers amiss', async () => {
    const faulty = `({ refusal }) => ({
      onRequest({ method }) {
        if (method === 'eth_mining') throw refusal(1, '', { amount: 1n });
        if (method === 'net_version') throw new Error('a secret detail');
        if (method === 'net_listening') return new Promise(() => {});
      },
      onResponse({ method }) {
        if (method === 'eth_accounts') return { error: { code: 1, message: '', data: 1n } };
        if (method === 'eth_syncing') return 'no response';
      },
    })`;
    const relay = await start([faulty], { SERVER_REQUEST_TIMEOUT_MS: 500 });
    const methods = ['eth_mining', 'net_version', 'eth_accounts', 'eth_syncing', 'net_listening', 'eth_chainId'];
    const { json } = await relay.post(methods.map((method, id) => ({ jsonrpc: '2.0', id, method })));
    expect(json.map(({ result, error }) => result ?? error.message)).to.eql([
      ...Array(4).fill('internal error'),
      'relay unavailable: no answer within 500 ms',
      '0x12a',
    ]);
    expect(relay.logs.map(({ err }) => err?.message)).to.include('a secret detail');
  });

  it('keeps the cache safe from a hook that edits a result', async () => {
    const relay = await start([
      `() => ({ onResponse: (_, { result }) => ({ result: Object.assign(result, { seen: (result.seen ?? 0) + 1 }) }) })`,
    ]);
    for (let round = 0; round < 2; round++)
      expect(await relay.call('eth_getBlockByNumber', '0x0', false)).to.include({ seen: 1 });
  });

  it("takes middleware, and a store on the relay's Redis, which is still open when the plugin closes", async () => {
    const redis = own(await startRedis());
    const plugin = `({ redis }) => ({
      middleware: [async (ctx, next) => { await next(); ctx.set('X-Region', 'north'); }],
      rateLimitStores: { mine: { incrementAndCheck: async (key, limit) => (await redis.client.incr(redis.key(key))) > limit } },
      close: () => redis.client.set('closed', 'yes'),
    })`;
    const limits = { RATE_LIMIT_DISABLED: false, IP_RATE_LIMIT_STORE: 'MINE', TIER_2_RATE_LIMIT: 1 };
    const relay = await start([plugin], { REDIS_URL: redis.url, ...limits });
    const call = () => relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_chainId' });
    const [first, second] = [await call(), await call()];
    expect([first.status, first.headers['x-region'], second.status]).to.eql([200, 'north', 429]);
    expect(await redis.client.get('hbar-relay:v1:298:plugin:ratelimit:127.0.0.1:eth_chainId')).to.equal('2');
    await relay.close();
    expect(await redis.client.get('closed')).to.equal('yes');
  });

  it('stops the start, naming the module and the cause', async () => {
    const problemWith = async (module) =>
      (await startRelay(devnet, { RELAY_PLUGINS: module }).then(own, (error) => error)).problems.join();
    const causes = [
      [join(folder, 'absent.mjs'), 'did not start: Cannot find module'],
      [write('export const x = 1'), 'did not start: its default export is not a function'],
      [write('export default () => { throw new Error("no token") }'), 'did not start: no token'],
      [write('export default () => ({ onrequest() {} })'), 'onrequest'],
    ];
    for (const [module, cause] of causes)
      expect(await problemWith(module))
        .to.include(`RELAY_PLUGINS: ${module}`)
        .and.include(cause);
    const twice = write(`export default () => ({ methods: [{ name: 'eth_chainId', summary: '', handler: () => 1 }] })`);
    expect(await problemWith(twice)).to.equal('RELAY_PLUGINS: the method eth_chainId is defined twice');
  });
});
