import { expect } from 'chai';
import { createTraffic } from '../../src/traffic/create-traffic.js';
import { callOf, commandsDuring, stoppedClock, times, trafficFixture } from './relays.js';

const CALLER = { ip: '192.0.2.1' };
const READ = { name: 'eth_chainId', tier: 2 };

describe('the limit for each IP and method', () => {
  const fixture = trafficFixture();

  it('refuses in the words and headers that clients know', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 2 }, clock);
    expect(await relay.served(2)).to.equal(2);
    clock.advance(48_500);

    const { status, headers, json } = await relay.ask();
    expect(status).to.equal(429);
    expect(json).to.deep.equal({
      jsonrpc: '2.0',
      id: 1,
      error: {
        code: -32005,
        message: 'IP rate limit exceeded on eth_chainId, try again in 12s',
        data: { rate: { backoff_seconds: 12 } },
      },
    });
    expect(headers).to.include({
      'retry-after': '12',
      'x-ratelimit-limit': '2',
      'x-ratelimit-remaining': '0',
      'x-ratelimit-reset': String((clock.now() + 11_500) / 1000),
    });
    expect(await relay.metric('rpc_relay_ip_rate_limit', { methodName: 'eth_chainId', storeType: 'LRU' })).to.equal(1);
    expect(await relay.metric('rpc_relay_request_refusals_total', { kind: 'ip' })).to.equal(1);
  });

  it("gives the Hiero relay's code and wording on request", async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 0, IP_RATE_LIMIT_ERROR_CODE: -32605 });
    const { code, message } = await relay.error('eth_chainId');
    expect(code).to.equal(-32605);
    expect(message).to.match(/^IP Rate limit exceeded on eth_chainId, try again in \d+s$/);
  });

  it('counts each item of a batch, and answers each id with HTTP 200', async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 2 });
    const { status, json } = await relay.post([1, 2, 3, 4].map((id) => callOf('eth_chainId', id)));
    expect(status).to.equal(200);
    expect(json.map(({ id, error }) => `${id} ${error?.code}`)).to.deep.equal([
      '1 undefined',
      '2 undefined',
      '3 -32005',
      '4 -32005',
    ]);
  });

  it('gives all unknown methods one counter and one label', async () => {
    const relay = await fixture.relay({ DEFAULT_RATE_LIMIT: 2 });
    const errors = await times(5, (index) => relay.error(`made_up${index}`));
    expect(errors.filter(({ code }) => code === -32005)).to.have.length(3);
    expect((await relay.http('/metrics')).text).not.to.include('made_up');
    expect(await relay.metric('rpc_relay_ip_rate_limit', { methodName: 'unknown' })).to.equal(3);
  });

  it('counts each address and method apart, by its tier', async () => {
    const limits = { TIER_1_RATE_LIMIT: 1, TIER_2_RATE_LIMIT: 2, TIER_3_RATE_LIMIT: 3, DEFAULT_RATE_LIMIT: 4 };
    const traffic = await fixture.traffic(fixture.parts(limits));
    const served = (ip, name, tier) => Array.from({ length: 9 }).filter(() => !traffic.admit({ ip }, { name, tier }));
    const counts = [served('::1', 'a', 1), served('::1', 'b', 2), served('::1', 'c', 3), served('::1', 'd', 'default')];
    expect(counts.map(({ length }) => length)).to.deep.equal([1, 2, 3, 4]);
    expect(served('192.0.2.1', 'b', 2)).to.have.length(2);
  });

  it('serves a limited caller again in every new window', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 2 }, clock);
    for (let window = 0; window < 12; window++) {
      expect(await relay.served(4)).to.equal(2);
      clock.advance(59_999);
      expect(await relay.status()).to.equal(429);
      clock.advance(1);
    }
  });

  it('is off with RATE_LIMIT_DISABLED', async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 1, RATE_LIMIT_DISABLED: true });
    const { headers, warning } = await relay.newKey({ limits: { unitsPerDay: 1 } });
    expect([await relay.served(3), await relay.served(3, headers)]).to.deep.equal([3, 3]);
    expect(warning).to.include('RATE_LIMIT_DISABLED');
  });

  it('logs one refusal a second, and says how many it left out', async () => {
    const clock = stoppedClock();
    const parts = fixture.parts({ TIER_2_RATE_LIMIT: 0 }, clock);
    const traffic = await fixture.traffic(parts);
    await times(500, () => traffic.admit(CALLER, READ));
    clock.advance(1000);
    traffic.admit(CALLER, READ);
    expect(parts.runtime.logs.map(({ notLogged }) => notLogged)).to.deep.equal([0, 499]);
    expect(parts.runtime.logs[0]).to.include({ kind: 'ip', ip: CALLER.ip, method: READ.name });
    expect(traffic.refusalCounts()).to.deep.equal({ ip: 501 });
  });

  it('counts in Redis under a plain key, and refuses from memory until the reset', async () => {
    const redis = await fixture.sharedRedis();
    const relay = await fixture.relay({ ...redis.settings, TIER_2_RATE_LIMIT: 2 });
    expect(await relay.served(3)).to.equal(2);
    const key = `${redis.settings.REDIS_KEY_PREFIX}:v1:298:ratelimit:127.0.0.1:eth_chainId`;
    expect(await redis.client.get(key)).to.equal('3');

    const commands = await commandsDuring(redis, 'ratelimit', async () => expect(await relay.served(20)).to.equal(0));
    expect(commands).to.deep.equal([]);
    expect(await relay.metric('rpc_relay_ip_rate_limit', { storeType: 'REDIS' })).to.equal(21);
  });

  it('counts alone with IP_RATE_LIMIT_STORE=lru, although Redis is there', async () => {
    const settings = { ...(await fixture.sharedRedis()).settings, IP_RATE_LIMIT_STORE: 'lru', TIER_2_RATE_LIMIT: 2 };
    const relays = await times(2, () => fixture.relay(settings));
    expect(await times(2, (index) => relays[index].served(3))).to.deep.equal([2, 2]);
  });

  describe("with a plugin's store", () => {
    const withStore = (store, settings, clock) =>
      fixture.traffic({
        ...fixture.parts({ IP_RATE_LIMIT_STORE: 'MINE', TIER_2_RATE_LIMIT: 1, ...settings }, clock),
        stores: new Map([['Mine', store]]),
      });

    it('needs only incrementAndCheck, and asks it every time', async () => {
      const calls = [];
      const traffic = await withStore({ incrementAndCheck: async (...call) => calls.push(call) === 2 });
      expect(await traffic.admit(CALLER, READ)).to.equal(undefined);
      expect((await traffic.admit(CALLER, READ)).message).to.match(/try again in 60s$/);
      expect(await traffic.admit(CALLER, READ)).to.equal(undefined);
      expect(calls[0]).to.deep.equal(['ratelimit:192.0.2.1:eth_chainId', 1, 60_000]);
    });

    it('does not ask one that gave a reset time until then', async () => {
      const clock = stoppedClock();
      let asked = 0;
      const increment = () => ({ limited: ++asked === 1, remaining: 0, resetInMs: 5000 });
      const traffic = await withStore({ increment }, {}, clock);
      await traffic.admit(CALLER, READ);
      clock.advance(3000);
      expect(traffic.admit(CALLER, READ).message).to.match(/try again in 2s$/);
      clock.advance(2000);
      expect([await traffic.admit(CALLER, READ), asked]).to.deep.equal([undefined, 2]);
    });

    for (const [fault, incrementAndCheck] of [
      ['throws', () => JSON.parse('')],
      ['hangs', () => new Promise(() => {})],
    ]) {
      it(`counts alone, or denies, while it ${fault}`, async () => {
        const local = await withStore({ incrementAndCheck }, { REDIS_TIMEOUT_MS: 10 });
        expect(await local.admit(CALLER, READ)).to.equal(undefined);
        expect((await local.admit(CALLER, READ)).code).to.equal(-32005);
        const deny = await withStore({ incrementAndCheck }, { REDIS_TIMEOUT_MS: 10, RATE_LIMIT_STORE_FAILURE: 'deny' });
        expect(await deny.admit(CALLER, READ)).to.include({
          code: -32002,
          message: 'relay unavailable: the rate limit store MINE failed',
        });
      });
    }

    it('does not start on a name that no store has, or that two have', async () => {
      const problem = (name, stores) =>
        createTraffic({ ...fixture.parts({ IP_RATE_LIMIT_STORE: name }), stores }).catch(({ message }) => message);
      expect(await problem('min', new Map([['mine', {}]]))).to.equal('IP_RATE_LIMIT_STORE must be one of LRU, MINE');
      expect(await problem('lru', new Map([['lru', {}]]))).to.include('more than one rate limit store named LRU');
    });
  });

  for (const [settings, problem] of [
    [{ IP_RATE_LIMIT_STORE: 'redis' }, 'REDIS_URL must be set'],
    [{ TRUSTED_PROXIES: '10.0.0.0/33' }, 'TRUSTED_PROXIES must be a list of addresses'],
    [{ TRUSTED_PROXIES: 'true' }, 'TRUSTED_PROXIES must be a list of addresses'],
    [{ TRUSTED_PROXY_HEADER: 'Forwarded' }, 'needs TRUSTED_PROXIES'],
    [{ RATE_LIMIT_IDENTITY: 'header:x-user' }, 'needs TRUSTED_PROXIES'],
    [{ RATE_LIMIT_IDENTITY: 'constructor' }, 'RATE_LIMIT_IDENTITY must be ip'],
    [{ RATE_LIMIT_IDENTITY: 'jwt:sub' }, 'exactly one of JWT_SECRET and JWT_JWKS_URL'],
    [{ API_KEY_TIERS: '{"GOLD":{"rate":1}}' }, 'API_KEY_TIERS must be JSON'],
    [{ API_KEY_TIERS: '{"GOLD":{},"gold":{}}' }, 'each tier once'],
  ]) {
    it(`does not start with ${JSON.stringify(settings)}`, () => {
      expect(() => fixture.parts(settings)).to.throw(problem);
    });
  }
});
