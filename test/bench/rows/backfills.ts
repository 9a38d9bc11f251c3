import { deepEqual } from 'node:assert/strict';
import sinon from 'sinon';
import { atATime, backfill, numbersFrom, readBlock } from '../../chain/read-ahead/indexer.js';
import { startNetwork } from '../../methods/network.js';
import { startRedis } from '../../support/redis.js';
import { settingsFor } from '../../support/relay.js';
import { until } from '../../support/until.js';
import { show, verdict } from '../figures.js';

const BLOCKS = 1000;
const INDEXERS = 3;
const BLOCK_TIME_MS = 2000;
const HOUR_MS = 3_600_000;
const PUBLIC_RATE = 50;
/** A relay that does not read ahead gets fewer blocks at the public mirror's rate, so that its row ends in time. */
const RATE_ROW_MS = 30_000;

/** Builds 2 s blocks with a transaction and a log in every second one. The chain lies in the past, so all are final. */
async function withHistory(count, work) {
  const clock = sinon.useFakeTimers({ now: Date.now() - count * BLOCK_TIME_MS - 2 * HOUR_MS, toFake: ['Date'] });
  const net = await startNetwork();
  try {
    const hashes = new Map();
    net.chain.holdBlocks();
    // Another relay may round a block's time down when it asks for the gas price, and there is none before block 0.
    clock.tick(HOUR_MS);
    for (let index = 0; index < count; index++) {
      const sent = index % 2 === 0 ? [(await net.invoke('note', [1, 1])).hash] : [];
      hashes.set(net.chain.cutBlock(), sent);
      clock.tick(BLOCK_TIME_MS);
    }
    clock.restore();
    net.chain.cutBlock();
    net.chain.releaseBlocks();
    return await work({ net, hashes, numbers: [...hashes.keys()] });
  } finally {
    clock.restore();
    await net.close();
  }
}

/** Runs `read` against a new relay, checks the blocks that it gives, and measures it. */
function measure(stage, { net, hashes }, read, settings = {}, options = {}) {
  async function work(relay) {
    let measured;
    const calls = await net.mirrorCalls(async () => (measured = await relay.measure(() => read(relay))));
    const { result, ms, cpuMs, grownMb } = measured;
    for (const { block, receipts } of result) {
      const expected = hashes.get(Number(block.number));
      deepEqual(
        block.transactions.map(({ hash }) => hash),
        expected,
      );
      deepEqual(
        receipts.map(({ transactionHash, logs }) => [transactionHash, logs.length]),
        expected.map((hash) => [hash, 1]),
      );
    }
    const blocks = result.length;
    return { blocks, calls: calls.length, perSecond: (1000 * blocks) / ms, cpuMsEach: cpuMs / blocks, grownMb };
  }
  return stage.withRelay({ ...settingsFor(net.devnet), READ_ONLY: 'true', ...settings }, work, options);
}

const inOrder = (stage) =>
  withHistory(BLOCKS, async (history) => {
    const read = (relay) => backfill(relay, history.numbers);
    const { calls, perSecond, cpuMsEach, grownMb } = await measure(stage, history, read);
    return [
      `${calls} mirror calls for ${BLOCKS} blocks with their receipts, ${verdict(calls, 100)}`,
      `${show(perSecond)} blocks a second without a rate limit`,
      `${show(cpuMsEach)} ms of CPU a block`,
      `${show(grownMb)} MB more`,
    ].join('; ');
  });

const atPublicRate = (stage) =>
  withHistory(BLOCKS, async (history) => {
    async function read(relay) {
      const endMs = performance.now() + RATE_ROW_MS;
      const blocks = await atATime(10, history.numbers, (number) =>
        performance.now() < endMs ? readBlock(relay, number) : undefined,
      );
      return blocks.filter(Boolean);
    }
    const settings = { MIRROR_NODE_URL: `${history.net.mirror.url};rate=${PUBLIC_RATE}` };
    const { perSecond } = await measure(stage, history, read, settings);
    return `${show(perSecond)} blocks a second at rate=${PUBLIC_RATE}, target 300: ${perSecond >= 300 ? 'met' : 'MISSED'}`;
  });

/** The middle indexer reads downwards. All three call from one IP. */
const severalIndexers = (stage) =>
  withHistory(INDEXERS * BLOCKS, async (history) => {
    const ranges = numbersFrom(0, INDEXERS).map((index) => {
      const range = history.numbers.slice(index * BLOCKS, (index + 1) * BLOCKS);
      return index % 2 === 1 ? range.toReversed() : range;
    });
    const read = async (relay) => (await Promise.all(ranges.map((range) => backfill(relay, range)))).flat();
    const { calls, perSecond } = await measure(stage, history, read);
    const each = Math.ceil(calls / INDEXERS);
    return `${each} mirror calls for each of ${INDEXERS} indexers, ${verdict(each, 100)}; ${show(perSecond)} blocks a second in all`;
  });

const scattered = (stage) =>
  withHistory(BLOCKS, async (history) => {
    // Every block that is read has a transaction.
    const numbers = history.numbers.filter((_, index) => index % 20 === 0);
    const { calls, blocks } = await measure(stage, history, (relay) => backfill(relay, numbers));
    return `${show(calls / blocks)} mirror calls for each of ${blocks} scattered blocks, ${verdict(calls / blocks, 5)}`;
  });

const afterRestart = (stage) =>
  withHistory(BLOCKS, async (history) => {
    const cache = await startRedis();
    try {
      const settings = { BLOCK_CACHE_URL: cache.url };
      async function fill(relay) {
        const blocks = await backfill(relay, history.numbers);
        // The relay does not wait for its writes. Another relay may make none.
        if (!stage.command) await until(async () => (await cache.client.dbsize()) === BLOCKS);
        return blocks;
      }
      await measure(stage, history, fill, settings);
      const read = (relay) => backfill(relay, history.numbers);
      // Another relay may cache blocks in the main Redis, so that is kept too.
      const { calls, perSecond } = await measure(stage, history, read, settings, { keepRedis: true });
      const keys = await cache.client.keys('*');
      const sizes = await Promise.all(keys.map((key) => cache.client.memory('USAGE', key)));
      return [
        `${calls} mirror calls for the same ${BLOCKS} blocks after a restart, ${verdict(calls, 20)}`,
        `${show(perSecond)} blocks a second`,
        `${show(sizes.reduce((sum, size) => sum + size, 0) / BLOCKS)} bytes a block in the block cache`,
      ].join('; ');
    } finally {
      await cache.close();
    }
  });

export const backfillRows = {
  backfill: inOrder,
  'backfill-rate': atPublicRate,
  'backfill-several': severalIndexers,
  'scattered-blocks': scattered,
  'backfill-restart': afterRestart,
};
