import * as z from 'zod';
import type { Method } from '../../methods/method.js';
import { optional } from '../../methods/params.js';
import { LIMITS } from '../dev-config.js';
import { checkTime } from '../mining/chain-time.js';
import { atMost, devMethod, isFromHardhat, type DevParts } from './dev-method.js';
import { seconds } from './time-methods.js';

/** The maximum number of blocks that one call can mine. Even an empty block uses memory. */
const MAX_BLOCKS = 100_000;
/**
 * `evm_setIntervalMining` takes seconds in anvil but milliseconds in Hardhat, and viem can send either. Values below
 * this threshold are read as seconds, and all others as milliseconds.
 */
const MIN_INTERVAL_MS = 100;

const blockCount = atMost(MAX_BLOCKS);
const pause = atMost(LIMITS.blockTimeMs.max);
const intervalOrRange = z.union(
  [pause, z.tuple([pause, pause]).refine(([min, max]) => min <= max, 'the range ends before it begins')],
  `expected a whole number up to ${LIMITS.blockTimeMs.max}, or a range of two`,
);
const mineOptions = z.preprocess(
  (value) => (typeof value === 'object' ? value : { timestamp: value }),
  z.object({ timestamp: optional(seconds), blocks: optional(blockCount) }),
);

export function miningMethods({ devnet, miner }: DevParts): Method[] {
  /** Mines blocks whose timestamps are `interval` seconds apart, unless the node has a fixed interval of its own. */
  async function mine(count: number, interval: number): Promise<void> {
    if (count === 0) return;
    const { time } = miner;
    checkTime(time.nowSeconds + (count - 1) * (time.intervalSeconds ?? interval));
    await miner.mineBlock();
    for (let mined = 1; mined < count; mined++) {
      if (interval > 0 && time.intervalSeconds === undefined) time.setNext(devnet.head.seconds + interval);
      await devnet.runDueSchedules();
      devnet.mineEmpty();
      time.applyInterval();
    }
  }

  function setInterval(ms: number, options: { asAnvil?: boolean; maxMs?: number }): Promise<true> {
    return miner.runExclusive(() => {
      miner.setInterval(ms, options);
      return true;
    });
  }

  return [
    devMethod(['evm_mine'], {
      summary: 'Mines a block. It takes a timestamp, or an object of timestamp and blocks.',
      params: { options: mineOptions.optional() },
      handler: ({ options }) =>
        miner.changeChain(async () => {
          if (options?.timestamp !== undefined) miner.time.setNext(options.timestamp);
          await mine(options?.blocks ?? 1, 0);
          return '0x0';
        }),
    }),
    devMethod(['hardhat_mine'], {
      summary:
        'Mines the given number of blocks, with timestamps that are interval seconds apart. Both parameters default to 1.',
      params: { blocks: blockCount.default(1), interval: seconds.default(1) },
      handler: ({ blocks, interval }) => miner.changeChain(() => mine(blocks, interval).then(() => true)),
    }),
    devMethod(['anvil_mine'], {
      summary: 'Does what hardhat_mine does, but a given interval also passes before the first block.',
      params: { blocks: blockCount.default(1), interval: optional(seconds) },
      handler: ({ blocks, interval }) =>
        miner.changeChain(async () => {
          checkTime(miner.time.nowSeconds + blocks * (interval ?? 0));
          // Add the interval before the first block too, unless that block's timestamp was set explicitly. Setting the
          // timestamp is what pauses the clock.
          if (blocks > 0 && !devnet.clock.paused) miner.time.increase(interval ?? 0);
          await mine(blocks, interval ?? 1);
          return true;
        }),
    }),
    devMethod(['evm_setAutomine', 'anvil_setAutomine'], {
      summary:
        'Sets whether each transaction is mined at once. Turning automine on mines the waiting transactions, and stops interval mining that was set in seconds.',
      params: { enabled: z.boolean('expected true or false') },
      handler: ({ enabled }) =>
        miner.changeChain(async () => {
          miner.setAutomine(enabled);
          await miner.automineReadyTransactions();
          return true;
        }),
    }),
    devMethod(['getAutomine'], {
      summary: 'Whether each transaction is mined at once.',
      params: {},
      handler: () => miner.minesInstantly,
    }),
    devMethod(['evm_setIntervalMining'], {
      summary:
        'Mines at an interval. A value below 100 is in seconds, and turns automine off. A value of 100 or more, or a range [least, most], is in milliseconds. Zero stops interval mining, and turns automine off unless the caller is Hardhat.',
      params: { interval: intervalOrRange },
      handler: ({ interval }, call) => {
        if (Array.isArray(interval)) return setInterval(interval[0], { maxMs: interval[1] });
        // With zero, anvil mines only when asked. Hardhat's node leaves automine as it is, and its tests rely on that.
        const asAnvil = interval === 0 ? !isFromHardhat(call) : interval < MIN_INTERVAL_MS;
        return setInterval(asAnvil ? 1000 * interval : interval, { asAnvil });
      },
    }),
    devMethod(['anvil_setIntervalMining'], {
      summary: 'Mines every so many seconds, and turns automine off. With zero it mines only when asked.',
      params: { seconds: atMost(LIMITS.blockTimeMs.max / 1000) },
      handler: (args) => setInterval(1000 * args.seconds, { asAnvil: true }),
    }),
    devMethod(['getIntervalMining'], {
      summary: 'The seconds between blocks, or null without interval mining.',
      params: {},
      handler: () => (miner.intervalMs === undefined ? null : miner.intervalMs / 1000),
    }),
  ].flat();
}
