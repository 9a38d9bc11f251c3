import { expect } from 'chai';
import sinon from 'sinon';
import { RedisConnection } from '../../../src/cache/redis-connection.js';
import { loadConfig } from '../../../src/config/load-config.js';
import { History } from '../../../src/transactions/history/history.js';
import { MemoryJournal } from '../../../src/transactions/history/journal.js';
import { RedisJournal } from '../../../src/transactions/history/redis-journal.js';
import { UnavailableError } from '../../../src/rpc/errors.js';
import { cleanup } from '../../support/cleanup.js';
import { startRedis } from '../../support/redis.js';
import { testRuntime } from '../../support/runtime.js';
import { stoppedClock } from '../../traffic/relays.js';

describe('the journals of the history', () => {
  const own = cleanup(after);
  const bounds = { keys: 3, itemsPerKey: 2 };
  let server, redis;
  before(async () => {
    server = own(await startRedis());
    const config = loadConfig({ REDIS_URL: server.url, REDIS_TIMEOUT_MS: 5000 });
    redis = own(await RedisConnection.open(config, testRuntime()));
  });

  for (const [where, open] of Object.entries({
    memory: () => new MemoryJournal(bounds),
    Redis: () => new RedisJournal('bounded', bounds, redis),
  })) {
    it(`keeps the latest items of the keys that were written last, in ${where}`, async () => {
      const journal = own(open());
      for (const [at, key] of [...'abacad'].entries()) {
        journal.append(key, { feeTinybars: BigInt(at) });
        await journal.read('b');
      }
      const fees = async (items) => (await items).map(({ feeTinybars }) => feeTinybars);
      expect(await fees(journal.read('a'))).to.eql([2n, 4n]);
      expect(await fees(journal.read('b'))).to.eql([]);
      expect(await fees(journal.latest(2))).to.eql([2n, 4n, 5n]);
      if (where === 'Redis') expect(await server.client.keys('*:bounded:*')).to.have.length(3);
    });
  }

  it('writes in batches, again after a failure, and shows once what was written twice', async () => {
    const journal = own(new RedisJournal('twice', { keys: 1000, itemsPerKey: 5 }, redis));
    const run = redis.run.bind(redis);
    const stub = sinon.stub(redis, 'run').callsFake(run);
    own({ close: () => stub.restore() });
    stub
      .onFirstCall()
      .callsFake((...call) => run(...call).then(() => Promise.reject(new UnavailableError('Redis', 'late'))));
    for (let key = 0; key < 250; key++) journal.append(String(key), { key });
    expect(stub.callCount).to.equal(0);
    expect(await journal.read('249')).to.eql([]);
    expect(await journal.latest(1000)).to.have.length(250);
    expect(stub.callCount).to.equal(1 + 3 + 1);
  });

  it('logs ten refusals in ten seconds, and then says how many it left out', () => {
    const clock = stoppedClock();
    const runtime = testRuntime({ clock });
    const history = new History(undefined, runtime);
    const refuse = () => history.addRefusal({ outcome: 'refused', sender: '0xa', ethereumHash: '0xb', message: 'why' });
    for (let count = 0; count < 100; count++) refuse();
    clock.advance(10_000);
    refuse();
    expect(runtime.logs).to.have.length(11);
    expect(runtime.logs.at(-1)).to.include({ sender: '0xa', detail: 'why', notLogged: 90 });
  });
});
