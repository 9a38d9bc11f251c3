import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { runCheck } from '../cli/checks/run-check.js';
import { startNetwork } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { backfill, numbersFrom } from './read-ahead/indexer.js';

const SETTLED_MS = 301_000;
const NUMBERS = numbersFrom(10, 12);

/** In each block, the mirror's transaction index differs from the relay's, because a rejected record comes first. */
async function startChain() {
  const net = await startNetwork();
  net.chain.holdBlocks();
  while (net.chain.cutBlock() < NUMBERS[0] - 1);
  for (const number of NUMBERS) {
    net.chain.duplicateRecord(net.probe.hash, { indexed: true });
    await net.invoke('note', [number, 1]);
    net.chain.cutBlock();
  }
  return net;
}

function settle(net) {
  net.devnet.controls.advanceClock(SETTLED_MS);
  net.chain.cutBlock();
}

describe('the block cache', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let net, redis, expected;
  before(async () => {
    [net, redis] = (await Promise.all([startChain(), startRedis()])).map(shared);
    expected = await backfill(shared(await net.startRelay()), NUMBERS);
  });
  beforeEach(() => redis.client.flushall());

  const startRelay = async (settings, on = net) =>
    own(await on.startRelay({ BLOCK_CACHE_URL: redis.url, ...settings }));
  const untilStored = (count) => until(async () => (await redis.client.dbsize()) === count);

  it('gets no block that may still change', async () => {
    expect(await backfill(await startRelay(), NUMBERS)).to.eql(expected);
    expect(await redis.client.dbsize()).to.equal(0);
  });

  it('gets no old block that a lagging mirror may have only just imported', async () => {
    const stalled = own(await startChain());
    stalled.devnet.controls.advanceClock(SETTLED_MS);
    await backfill(await startRelay({}, stalled), NUMBERS);
    // The relay does not wait for its writes. Once a later relay's write has arrived, the earlier ones would have too.
    stalled.chain.cutBlock();
    await backfill(await startRelay({}, stalled), NUMBERS.slice(0, 1));
    await until(async () => (await redis.client.dbsize()) > 0);
    expect(await redis.client.dbsize()).to.equal(1);
  });

  describe('with final blocks', () => {
    before(() => settle(net));
    async function fill() {
      await backfill(await startRelay(), NUMBERS);
      await untilStored(NUMBERS.length);
    }
    const callsOfNewRelay = async () => {
      const relay = await startRelay();
      return net.mirrorCalls(async () => expect(await backfill(relay, NUMBERS)).to.eql(expected));
    };

    it('leaves another relay only the headers to read', async () => {
      await fill();
      const calls = await callsOfNewRelay();
      expect(calls.filter((call) => !call.includes('/blocks'))).to.eql([]);
      expect(calls.length).to.be.at.most(3);
      const key = `hbar-relay:v1:298:final-block:2:contiguous:10:${expected[0].block.hash}`;
      expect(await redis.client.pttl(key)).to.be.above(0);
    });

    it('has its damaged values replaced', async () => {
      await fill();
      const keys = await redis.client.keys('*');
      const values = await redis.client.mgetBuffer(keys);
      const flipped = Buffer.from(values[0]);
      flipped[flipped.length >> 1] ^= 1;
      const damaged = [flipped, values[1].subarray(0, -9), values[0], '', '{}', gzipSync('null'), gzipSync('{"key":')];
      for (const [index, value] of damaged.entries()) await redis.client.set(keys[index], value);
      await redis.client.multi().del(keys.at(-1)).lpush(keys.at(-1), 'a list').exec();
      await callsOfNewRelay();
      await until(async () => Buffer.concat(await redis.client.mgetBuffer(keys)).equals(Buffer.concat(values)));
    });

    it('is kept apart for another network with the same chain id, and for other settings', async () => {
      await fill();
      const other = own(await startChain());
      settle(other);
      for (const [index, [settings, on]] of [
        [{}, other],
        [{ TRANSACTION_INDEXES: 'mirror' }, net],
      ].entries()) {
        const right = await backfill(own(await on.startRelay(settings)), NUMBERS);
        expect(right).to.not.eql(expected);
        expect(await backfill(await startRelay(settings, on), NUMBERS)).to.eql(right);
        await untilStored((index + 2) * NUMBERS.length);
      }
    });

    it('fails no read when it is flushed, full, frozen or stopped', async () => {
      const failing = own(await startRedis());
      const relay = await startRelay({ BLOCK_CACHE_URL: failing.url });
      const faults = [
        () => failing.client.flushall(),
        () => failing.client.config('SET', 'maxmemory', '1'),
        () => failing.freeze(),
        () => failing.stop(),
      ];
      for (const [index, fault] of faults.entries()) {
        await fault();
        const part = (list) => list.slice(3 * index, 3 * index + 3);
        expect(await backfill(relay, part(NUMBERS))).to.eql(part(expected));
      }
      expect(relay.logs.map(({ msg }) => msg))
        .to.include('The block cache failed')
        .and.not.include('Redis failed');
    });

    it('need not be up when the relay starts', async () => {
      const relay = await startRelay({ BLOCK_CACHE_URL: `redis://127.0.0.1:${await freePort()}` });
      expect(await backfill(relay, NUMBERS)).to.eql(expected);
    });
  });

  describe('in check', () => {
    const findingFor = async (BLOCK_CACHE_URL) => {
      const report = await runCheck(net.devnet, { BLOCK_CACHE_URL, READ_ONLY: 'true' });
      expect(JSON.stringify(report.findings) + JSON.stringify(report.understood.settings)).to.not.include('hunter2');
      return report.about('block cache').join();
    };

    it('is a warning with a remedy if it cannot be used or would not evict', async () => {
      const where = `127.0.0.1:${redis.port}`;
      expect(await findingFor(`redis://nobody:hunter2@${where}`)).to.match(/^warning: .*password in BLOCK_CACHE_URL$/);
      expect(await findingFor(redis.url)).to.include(`warning: ${where} has no memory limit`);
      await redis.client.config('SET', 'maxmemory', '64mb');
      expect(await findingFor(redis.url)).to.include(`warning: ${where} will refuse new blocks`);
      await redis.client.config('SET', 'maxmemory-policy', 'allkeys-lru');
      expect(await findingFor(redis.url)).to.equal(`ok: ${where} can store blocks`);
    });

    it('must not be the main Redis', async () => {
      const { failures } = await runCheck(net.devnet, { REDIS_URL: redis.url, BLOCK_CACHE_URL: `${redis.url}/1` });
      expect(failures.join()).to.include('BLOCK_CACHE_URL must name another server than REDIS_URL');
    });
  });
});
