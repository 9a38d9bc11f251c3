import { expect } from 'chai';
import { LuaScript } from '../../src/cache/lua-script.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

describe('RedisConnection', () => {
  const own = cleanup();
  const open = async (settings, runtime = testRuntime()) =>
    own(await RedisConnection.open(loadConfig(settings), runtime));
  const failure = (promise) =>
    promise.then(
      () => expect.fail('it answered'),
      ({ code, message }) => ({ code, message }),
    );

  it('puts the prefix, the format version and the chain in its keys', async () => {
    const connection = await open({
      REDIS_URL: own(await startRedis()).url,
      CHAIN_ID: '0x539',
      REDIS_KEY_PREFIX: 'mine',
    });
    expect(connection.key('x')).to.equal('mine:v1:1337:x');
  });

  it('treats a frozen Redis as down, sends it nothing more, and recovers', async () => {
    const redis = own(await startRedis());
    const connection = await open({ REDIS_URL: redis.url, REDIS_TIMEOUT_MS: 200 });
    await until(() => connection.answers());
    redis.freeze();
    const count = () => connection.call((client) => client.incr('count'));
    expect(await failure(count())).to.eql({ code: -32002, message: 'Redis unavailable: no answer within 200 ms' });
    expect(await failure(count())).to.eql({ code: -32002, message: 'Redis unavailable: it is not answering in time' });
    redis.thaw();
    await until(() => connection.answers());
    expect(await redis.client.get('count')).to.equal('1');
  });

  it('starts without Redis, replays nothing when it comes, and loads its scripts again', async () => {
    const redis = own(await startRedis());
    await redis.stop();
    const connection = await open({ REDIS_URL: redis.url, REDIS_TIMEOUT_MS: 5000 });
    const count = () => connection.run(new LuaScript("return redis.call('INCRBY', KEYS[1], ARGV[1])"), ['count'], [5]);
    expect(await failure(count())).to.eql({ code: -32002, message: 'Redis unavailable: a command failed' });
    for (let restart = 0; restart < 2; restart++) {
      await redis.start();
      await until(() => connection.answers());
      expect(await count()).to.equal(5);
      await redis.stop();
    }
  });

  it('signs in with a password of any characters', async () => {
    const redis = own(await startRedis({ password: 'p@ss/w:rd#%' }));
    const connection = await open({ REDIS_URL: redis.url });
    await until(() => connection.answers());
    expect(await connection.call((client) => client.set('a', 'b'))).to.equal('OK');
  });
});
