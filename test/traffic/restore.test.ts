import { expect } from 'chai';
import sinon from 'sinon';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { AccessList } from '../../src/traffic/access/access-list.js';
import { WRITE } from '../../src/traffic/access/access-scripts.js';
import { RedisAccessStore } from '../../src/traffic/access/redis-access-store.js';
import { trafficFixture } from './relays.js';

const put = (id) => ({ name: `key:${id}`, json: JSON.stringify({ id, hash: id }) });
const remove = (id) => ({ name: `key:${id}` });

describe('API keys after Redis has lost data', () => {
  const fixture = trafficFixture();
  let server;
  beforeEach(async () => (server = await fixture.sharedRedis()));

  async function replica() {
    const { config, runtime } = fixture.parts(server.settings);
    const redis = fixture.own(await RedisConnection.open(config, runtime));
    const list = new AccessList(Date);
    const store = new RedisAccessStore(list, { redis, instance: { id: 'replica' }, logger: runtime.logger });
    await store.refresh();
    return Object.assign(store, { redis, ids: () => [...list.keys.keys()].sort() });
  }
  const storedIds = async () => (await replica()).ids();

  /** Takes a snapshot, and returns a function that restores it. */
  async function snapshot() {
    const { client } = server;
    const dumps = await Promise.all((await client.keys('*')).map(async (key) => [key, await client.dumpBuffer(key)]));
    return async () => {
      await client.flushall();
      for (const [key, dump] of dumps) await client.restore(key, 0, dump);
    };
  }

  it('finishes a write-back that failed on its second page', async () => {
    const one = await replica();
    await one.write([put('deleted'), ...Array.from({ length: 1500 }, (_, index) => put(`${index}`))]);
    const restore = await snapshot();
    await one.write([remove('deleted'), put('new')]);
    await restore();

    const run = sinon.stub(one.redis, 'run').callThrough();
    run.withArgs(WRITE).onSecondCall().rejects(new Error('timeout'));
    expect(await one.refresh().catch(({ message }) => message)).to.equal('timeout');
    run.restore();
    await one.refresh();
    expect(await storedIds())
      .to.include('new')
      .and.not.include('deleted');
  });

  for (const written of ['other', 'newest']) {
    it(`notices a restore that is followed at once by a write to the ${written} key`, async () => {
      const one = await replica();
      await one.write([put('deleted'), put('other')]);
      const restore = await snapshot();
      await one.write([remove('deleted'), put('newest')]);
      await restore();
      await one.write([put(written)]);
      expect(await storedIds()).to.deep.equal(['newest', 'other']);
    });
  }

  it('writes nothing back after ordinary changes', async () => {
    const [one, two] = [await replica(), await replica()];
    const run = sinon.spy(two.redis, 'run');
    for (const change of [put('a'), put('b'), put('b'), remove('b'), remove('a'), put('a')]) {
      await one.write([change]);
      await two.refresh();
    }
    expect(two.ids()).to.deep.equal(['a']);
    expect(run.calledWith(WRITE)).to.equal(false);
  });

  for (const loss of ['an empty restart', 'a restore']) {
    for (const first of ['stale', 'current']) {
      it(`keeps a key deleted that one replica still has, if the ${first} replica is first after ${loss}`, async () => {
        const current = await replica();
        const lose = loss === 'a restore' ? await snapshot() : () => server.client.flushall();
        await current.write([put('deleted'), put('kept')]);
        const stale = await replica();
        await current.write([remove('deleted')]);
        await lose();
        for (const store of first === 'stale' ? [stale, current, stale] : [current, stale]) await store.refresh();
        expect({ stale: stale.ids(), current: current.ids(), stored: await storedIds() }).to.deep.equal({
          stale: ['kept'],
          current: ['kept'],
          stored: ['kept'],
        });
      });
    }
  }

  it('keeps a key deleted that was deleted just after an empty restart', async () => {
    const one = await replica();
    await one.write([put('deleted')]);
    await server.client.flushall();
    await one.write([remove('deleted')]);
    expect(await storedIds()).to.deep.equal([]);
  });

  it('does not undo a deletion that an older release made after a write-back', async () => {
    const [one, away] = [await replica(), await replica()];
    await one.write([put('first')]);
    await server.client.flushall();
    await one.refresh();
    await one.write([put('second')]);
    await away.refresh();
    // An older release deletes the record and logs that, but leaves its entry in `origins`.
    const key = (name) => one.redis.key(`{access}:${name}`);
    const position = String(Number(await server.client.hget(key('meta'), 'position')) + 1);
    await server.client.hdel(key('records'), 'key:first');
    await server.client.zadd(key('order'), position, 'key:first');
    await server.client.hset(key('meta'), { position });
    await one.refresh();
    await server.client.flushall();
    for (const store of [away, one]) await store.refresh();
    expect(await storedIds()).to.deep.equal(['second']);
  });
});
