import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { JsonText } from '../../src/rpc/json-text.js';
import { limitRequests } from '../../src/server/calls/limit-requests.js';
import { hashApiKey } from '../../src/traffic/access/api-key.js';
import { until } from '../support/until.js';
import { ADMIN_KEY, bearer, commandsDuring, stoppedClock, times, trafficFixture } from './relays.js';

const READ = { name: 'eth_chainId', tier: 2 };

describe('API keys', () => {
  const fixture = trafficFixture();

  /** Traffic control with one key, and a caller who showed it. */
  async function withKey(fields, parts) {
    const traffic = await fixture.traffic(parts);
    const key = { id: 'one', hash: hashApiKey('secret'), owner: 'ann', active: true, ...fields };
    const change = (more) =>
      traffic.access.store.write([{ name: 'key:one', json: JSON.stringify({ ...key, ...more }) }]);
    await change({});
    const caller = traffic.identify({ socket: { remoteAddress: '192.0.2.1' }, headers: { 'x-api-key': 'secret' } });
    const served = async (count, method = READ) =>
      (await times(count, () => traffic.admit(caller, method))).filter((refusal) => !refusal).length;
    return { traffic, caller, change, served };
  }

  it('are taken from a header, a bearer token, the query or the path, in place of the IP limit', async () => {
    const { API_KEYS_FILE } = fixture.parts().config;
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 0, LOG_LEVEL: 'trace', API_KEYS_FILE });
    const { key } = await relay.newKey();
    const ways = (text) => [
      [{ 'X-Api-Key': text }],
      [{ authorization: `bearer ${text}` }],
      [{}, `/?api-key=${text}`],
      [{}, `/key/${text}`],
      [{}, `/api/key/${text}/?x=1`],
    ];
    for (const way of ways(key)) expect(await relay.status(...way)).to.equal(200);
    for (const way of [...ways(`${key}0`), ...ways('%zz')]) {
      expect(await relay.refusal(...way)).to.equal('401 invalid API key');
    }
    expect(await relay.status()).to.equal(429);

    const seen = [relay.logs, await relay.http('/metrics'), await relay.admin('GET', '/keys')];
    expect(JSON.stringify(seen) + readFileSync(API_KEYS_FILE, 'utf8')).not.to.include(key);
  });

  it('close the relay to others with API_KEY_REQUIRED', async () => {
    const relay = await fixture.relay({ API_KEY_REQUIRED: true, RATE_LIMIT_ALLOWLIST: '127.0.0.1' });
    expect(await relay.refusal()).to.equal('401 an API key is required');
    expect(await relay.status((await relay.newKey()).headers)).to.equal(200);
    expect(await relay.status(bearer(ADMIN_KEY))).to.equal(200);
    expect((await relay.http('/health/liveness')).status).to.equal(200);
  });

  it('stop working while they are not active, and when they expire', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({}, clock);
    const { id, headers } = await relay.newKey({ expiresAt: '2030-01-01T02:00:00+01:00' });
    await relay.admin('PATCH', `/keys/${id}`, { active: false });
    expect(await relay.refusal(headers)).to.equal('401 the API key is not active');
    await relay.admin('PATCH', `/keys/${id}`, { active: true });
    clock.advance(3_599_999);
    expect(await relay.status(headers)).to.equal(200);
    clock.advance(1);
    expect(await relay.refusal(headers)).to.equal('401 the API key has expired');
  });

  it('have a token bucket', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({}, clock);
    const { headers } = await relay.newKey({ limits: { ratePerSecond: 0.3, burst: 4 } });
    expect(await relay.served(9, headers)).to.equal(4);
    const refusal = await relay.ask(headers);
    expect(refusal.json.error).to.deep.equal({
      code: -32005,
      message: 'API key rate limit exceeded on eth_chainId (0.3 calls per second), try again in 4s',
      data: { rate: { backoff_seconds: 4 } },
    });
    expect(refusal.headers).to.include({ 'retry-after': '4', 'x-ratelimit-limit': '4' });
    clock.advance(10_000);
    expect(await relay.served(9, headers)).to.equal(3);
    clock.advance(1_000_000);
    expect(await relay.served(9, headers)).to.equal(4);
  });

  it('have quotas of weighted units a minute, an hour and a day', async () => {
    const clock = stoppedClock();
    const limits = { unitsPerMinute: 10, unitsPerHour: 15, unitsPerDay: 18 };
    const { traffic, caller, served } = await withKey({ limits }, fixture.parts({}, clock));
    expect([await served(3, { ...READ, weight: 4 }), await served(3)]).to.deep.equal([2, 2]);
    clock.advance(60_000);
    expect(await served(6)).to.equal(5);
    expect(traffic.admit(caller, READ).message).to.match(/\(15 units per hour\), try again in 3540s$/);
    clock.advance(3_540_000);
    expect(await served(4)).to.equal(3);
    clock.advance(23 * 3_600_000);
    expect(await served(10)).to.equal(10);
    expect(traffic.refusalCounts()).to.deep.equal({ key_minute: 2, key_hour: 2, key_day: 1 });
  });

  it('do not ask for a retry of a call that can never fit', async () => {
    const { traffic, caller } = await withKey({ limits: { unitsPerDay: 5 } }, fixture.parts());
    expect(traffic.admit(caller, { name: 'eth_getLogs', tier: 2, weight: 6 })).to.include({
      code: -32000,
      message: 'eth_getLogs takes 6 units, and the API key has 5 units per day',
    });
  });

  it('are charged afterwards for the mirror calls of a metered method, also when it fails', async () => {
    const { traffic, caller, served } = await withKey(
      { limits: { unitsPerDay: 20 } },
      fixture.parts({}, stoppedClock()),
    );
    const call = (method, outcome) =>
      limitRequests(traffic, { countCall() {}, countUnits() {} })(
        { caller, method, meter: { mirrorCalls: 0 } },
        async ({ meter }) => {
          meter.mirrorCalls += 5;
          return outcome();
        },
      );
    await call({ ...READ, weight: 2, metered: true }, () => JsonText.of(1));
    await call({ ...READ, weight: 2, metered: true }, () => JSON.parse('')).catch(() => {});
    await call(READ, () => JsonText.of(1));
    expect(await served(20)).to.equal(20 - 7 - 7 - 1);
  });

  for (const [what, fields, count] of [
    ['BASIC by default', {}, 200],
    ["a named tier's", { tier: 'GOLD' }, 7],
    ['their own before those of the tier', { tier: 'GOLD', limits: { burst: 9 } }, 9],
    ["a second's worth of their own rate", { tier: 'GOLD', limits: { ratePerSecond: 2.5 } }, 3],
    ['none, where a limit is null', { tier: 'GOLD', limits: { ratePerSecond: null } }, 300],
    ["their plan's tier's", { planId: 'EXTENDED' }, 300],
    ["no more than their plan's", { tier: 'PRIVILEGED', planId: 'BASIC' }, 200],
  ]) {
    it(`have as limits ${what}`, async () => {
      const parts = fixture.parts({ API_KEY_TIERS: '{"gold":{"ratePerSecond":1,"burst":7}}' }, stoppedClock());
      const { served } = await withKey(fields, { ...parts, planTier: async (planId) => planId });
      expect(await served(300)).to.equal(count);
    });
  }

  it('follow their plan to another tier, and keep the last one known while plans cannot be read', async () => {
    const clock = stoppedClock();
    let planTier = async () => 'BASIC';
    const parts = fixture.parts({ API_KEY_TIERS: '{"BASIC":{"unitsPerDay":1},"EXTENDED":{"unitsPerDay":5}}' }, clock);
    const { served } = await withKey({ planId: 'team' }, { ...parts, planTier: () => planTier() });
    expect(await served(2)).to.equal(1);
    planTier = async () => 'EXTENDED';
    clock.advance(2000);
    await until(() => served(1));
    planTier = () => Promise.reject(new Error('down'));
    clock.advance(2000);
    expect([await served(1), await served(9)]).to.deep.equal([1, 2]);
  });

  it('are refused from memory on Redis, until their limit is raised', async () => {
    const redis = await fixture.sharedRedis();
    const relay = await fixture.relay(redis.settings);
    const { id, headers } = await relay.newKey({ limits: { ratePerSecond: 0.001, burst: 2 } });
    expect(await relay.served(3, headers)).to.equal(2);
    const flood = async () => expect(await relay.served(20, headers)).to.equal(0);
    expect(await commandsDuring(redis, 'quota', flood)).to.deep.equal([]);
    await relay.admin('PATCH', `/keys/${id}`, { limits: { ratePerSecond: 0.001, burst: 5 } });
    expect(await relay.served(9, headers)).to.equal(3);
  });

  it('are checked again for a caller who holds a connection', async () => {
    const clock = stoppedClock();
    const { traffic, caller, change } = await withKey({ planId: 'old' }, fixture.parts({}, clock));
    expect(traffic.recheck(caller)).to.equal(caller).and.to.include({ spendingPlanId: 'old' });
    await change({ hash: hashApiKey('another secret') });
    expect(traffic.recheck(caller).message).to.equal('invalid API key');
    await change({ planId: 'new', expiresAt: '2030-01-02' });
    expect(traffic.recheck(caller).spendingPlanId).to.equal('new');

    const heard = [];
    traffic.watch(caller, () => heard.push('after it stopped'))();
    traffic.watch({ ip: '192.0.2.2' }, () => heard.push('somebody else'));
    traffic.watch(caller, ({ message }) => heard.push(message));
    clock.advance(86_400_000);
    await until(() => heard.length > 0);
    expect(heard).to.deep.equal(['the API key has expired']);
  });
});
