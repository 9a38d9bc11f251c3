import { expect } from 'chai';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { AccessList } from '../../src/traffic/access/access-list.js';
import { RedisAccessStore } from '../../src/traffic/access/redis-access-store.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { times, trafficFixture } from './relays.js';

const revocation = (value) => ({ name: `revoked:claim:${value}`, json: JSON.stringify({ kind: 'claim', value }) });

describe('replicas that share a Redis', () => {
  const fixture = trafficFixture();

  it('take a new key at once, and say who knows of its revocation', async () => {
    const { settings } = await fixture.sharedRedis();
    const [one, two] = await times(2, () => fixture.relay(settings));
    const { id, headers } = await one.newKey();
    expect(await two.status(headers)).to.equal(200);

    await one.admin('POST', `/revocations/key/${id}`);
    const knowing = async () =>
      (await one.admin('GET', `/revocations/key/${id}`)).json.instances.filter((it) => it.knows);
    await until(async () => (await knowing()).length === 2);
    expect(await two.refusal(headers)).to.equal('401 the API key is revoked');
    await two.admin('DELETE', `/revocations/key/${id}`);
    await until(async () => (await one.status(headers)) === 200);
  });

  it('list each other, with a hash that tells their settings apart', async () => {
    const { settings } = await fixture.sharedRedis();
    const same = { ...settings, API_KEYS_FILE: 'unused.json' };
    const [one, , odd] = await times(3, (index) => fixture.relay({ ...same, TIER_1_RATE_LIMIT: index === 2 ? 1 : 9 }));
    const hashes = async () => (await one.admin('GET', '/instances')).json.instances.map((it) => it.settingsHash);
    expect([(await hashes()).length, new Set(await hashes()).size]).to.deep.equal([3, 2]);
    await odd.close();
    expect([(await hashes()).length, new Set(await hashes()).size]).to.deep.equal([2, 1]);
  });

  it('lose none of the updates that are made to one key at once', async () => {
    const { settings } = await fixture.sharedRedis();
    const relays = await times(2, () => fixture.relay(settings));
    const { id } = await relays[0].newKey();
    const changes = [
      { owner: 'bob' },
      { active: false },
      { tier: 'EXTENDED' },
      { expiresAt: '2040-01-01T00:00:00.000Z' },
    ];
    await times(4, (index) => relays[index % 2].admin('PATCH', `/keys/${id}`, changes[index]));
    expect((await relays[1].admin('GET', `/keys/${id}`)).json).to.include(Object.assign({}, ...changes));
  });

  it('go on through an outage, and write back what Redis lost', async () => {
    const redis = fixture.own(await startRedis());
    const settings = { REDIS_URL: redis.url, TIER_2_RATE_LIMIT: 2 };
    const relay = await fixture.relay(settings);
    const strict = await fixture.relay({ ...settings, RATE_LIMIT_STORE_FAILURE: 'deny' });
    const [good, bad] = await times(2, () => relay.newKey({ limits: { ratePerSecond: 0.001, burst: 3 } }));
    await relay.admin('POST', `/revocations/key/${bad.id}`);
    await until(async () => (await strict.refusal(bad.headers)).includes('revoked'));

    await redis.stop();
    expect([await relay.served(5), await relay.served(5, good.headers)]).to.deep.equal([2, 3]);
    expect(await relay.status(bad.headers)).to.equal(401);
    for (const headers of [{}, good.headers]) expect(await strict.refusal(headers)).to.match(/^200 Redis unavailable/);
    expect((await relay.admin('POST', '/revocations/ip/192.0.2.1')).status).to.equal(503);
    expect((await relay.admin('GET', '/keys')).json.total).to.equal(2);

    const late = await fixture.relay(settings);
    expect(await late.refusal(good.headers)).to.equal('503 Redis unavailable: API keys cannot be checked yet');
    expect((await late.admin('GET', '/keys')).status).to.equal(503);
    await redis.start();
    await until(async () => (await late.refusal(bad.headers)) === '401 the API key is revoked');
    expect(await late.status(good.headers)).to.equal(200);
  });

  describe('when one was away', () => {
    let server;
    let here;
    let away;
    const replica = async (id) => {
      const { config, runtime } = fixture.parts(server.settings);
      const redis = fixture.own(await RedisConnection.open(config, runtime));
      const list = new AccessList(Date);
      const store = new RedisAccessStore(list, { redis, instance: { id }, logger: runtime.logger });
      await store.refresh();
      return { list, store, key: (name) => redis.key(`{access}:${name}`) };
    };
    const namesAfterRefresh = async ({ list, store }) => store.refresh().then(() => [...list.records.keys()].sort());
    beforeEach(async () => {
      server = await fixture.sharedRedis();
      here = await replica('here');
      await here.store.write([revocation('old')]);
      away = await replica('away');
    });

    it('it is shown not to know, and then catches up, page after page', async () => {
      const many = Array.from({ length: 2000 }, (_, index) => revocation(index));
      await here.store.write([...many, { name: 'revoked:claim:old' }]);
      const instances = await here.store.instances('revoked:claim:7');
      expect(instances.map(({ instance, knows }) => `${instance.id} ${knows}`)).to.have.members([
        'here true',
        'away false',
      ]);
      expect(await namesAfterRefresh(away)).to.deep.equal(many.map(({ name }) => name).sort());
    });

    it('it drops a record whose removal Redis no longer remembers', async () => {
      const many = Array.from({ length: 10_000 }, (_, index) => revocation(index));
      await here.store.write([{ name: 'revoked:claim:old' }, ...many, ...many.map(({ name }) => ({ name }))]);
      expect(await server.client.zcard(here.key('order'))).to.equal(10_000);
      expect(await namesAfterRefresh(away)).to.deep.equal([]);
    });

    it('it does not bring back what was removed after Redis lost its data', async () => {
      await server.client.del(...['meta', 'records', 'order'].map(here.key));
      await here.store.refresh();
      await here.store.write([{ name: 'revoked:claim:old' }, revocation('new')]);
      expect(await namesAfterRefresh(away)).to.deep.equal(['revoked:claim:new']);
    });

    it('it does not delete what was created again after Redis lost its data', async () => {
      await away.store.write([{ name: 'revoked:claim:old' }]);
      await server.client.del(...['meta', 'records', 'order', 'removed'].map(here.key));
      await (await replica('new')).store.write([revocation('old')]);
      expect(await namesAfterRefresh(away)).to.deep.equal(['revoked:claim:old']);
    });

    it('it still learns of what a failover lost', async () => {
      const position = await server.client.hget(here.key('meta'), 'position');
      await here.store.write([revocation('lost')]);
      await server.client.hset(here.key('meta'), { position });
      await server.client.hdel(here.key('records'), 'revoked:claim:lost');
      await server.client.zrem(here.key('order'), 'revoked:claim:lost');
      await here.store.refresh();
      expect(await namesAfterRefresh(away)).to.deep.equal(['revoked:claim:lost', 'revoked:claim:old']);
    });

    it('it is no longer listed once it has been silent for ten seconds', async () => {
      await server.client.hset(here.key('instances'), 'away', `${Date.now() - 11_000} {"id":"away"}`);
      expect((await here.store.instances()).map(({ instance }) => instance.id)).to.deep.equal(['here']);
    });
  });
});
