import * as z from 'zod';
import type { Method } from '../../methods/method.js';
import { optional } from '../../methods/params.js';
import { invalidParams } from '../../rpc/errors.js';
import { LIMITS } from '../dev-config.js';
import { atMost, devMethod, type DevParts } from './dev-method.js';

/** The maximum number of blocks that one call can mine. Even an empty block uses memory. */
const MAX_BLOCKS = 100_000;
/**
 * The latest supported Unix timestamp, which is in the year 2255. Hedera stores times as nanoseconds in a signed 64-bit
 * integer, which overflows a few years later.
 */
const MAX_TIMESTAMP = 9_000_000_000;
/**
 * `evm_setIntervalMining` takes seconds in anvil but milliseconds in Hardhat, and viem can send either. Values below
 * this threshold are read as seconds, and all others as milliseconds.
 */
const MIN_INTERVAL_MS = 100;

const seconds = atMost(MAX_TIMESTAMP);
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

function checkTime(second: number): void {
  if (second > MAX_TIMESTAMP)
    throw invalidParams(`timestamp ${second} is after ${MAX_TIMESTAMP}, the last that is supported`);
}

/** Creates the methods that control mining and the chain's clock. */
export function miningMethods({ devnet, miner }: DevParts): Method[] {
  /**
   * Sets the next block's timestamp, and pauses the clock until that block is mined. If the clock kept running, a
   * transaction sent meanwhile would be dated later than the block, and Hedera rejects a transaction from the future.
   */
  function setNextTimestamp(second: number): void {
    const { head, clock } = devnet;
    if (second < head.seconds) {
      throw invalidParams(`timestamp ${second} is lower than the previous block's timestamp ${head.seconds}`);
    }
    clock.set(Math.max(1000 * second, head.endMs - 1), { paused: true });
  }

  async function mine(count: number, interval: number): Promise<void> {
    if (count === 0) return;
    checkTime(Math.floor(devnet.clock.now() / 1000) + (count - 1) * interval);
    await miner.mineBlock();
    for (let mined = 1; mined < count; mined++) {
      if (interval > 0) setNextTimestamp(devnet.head.seconds + interval);
      await devnet.runDueSchedules();
      devnet.mineEmpty();
    }
  }

  function increaseTime(bySeconds: number): void {
    const { clock } = devnet;
    checkTime(Math.floor(clock.now() / 1000) + bySeconds);
    clock.set(clock.now() + 1000 * bySeconds, { paused: clock.paused });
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
          if (options?.timestamp !== undefined) setNextTimestamp(options.timestamp);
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
          checkTime(Math.floor(devnet.clock.now() / 1000) + blocks * (interval ?? 0));
          // Add the interval before the first block too, unless that block's timestamp was set explicitly. Setting the
          // timestamp is what pauses the clock.
          if (blocks > 0 && !devnet.clock.paused) increaseTime(interval ?? 0);
          await mine(blocks, interval ?? 1);
          return true;
        }),
    }),
    devMethod(['evm_increaseTime', 'anvil_increaseTime'], {
      summary:
        'Moves the clock forward, and gives how many seconds it is ahead of the real one. It mines only the scheduled transactions that come due.',
      params: { seconds },
      handler: (args) =>
        miner.changeChain(() => {
          increaseTime(args.seconds);
          return Math.round((devnet.clock.now() - Date.now()) / 1000);
        }),
    }),
    devMethod(['evm_setNextBlockTimestamp', 'anvil_setNextBlockTimestamp'], {
      summary: 'Gives the next block this timestamp. The clock runs on from there.',
      params: { timestamp: seconds },
      handler: ({ timestamp }) => miner.changeChain(() => setNextTimestamp(timestamp)),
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
        'Mines at an interval. A value below 100 is in seconds, and turns automine off. A value of 100 or more, or a range [least, most], is in milliseconds. Zero stops interval mining.',
      params: { interval: intervalOrRange },
      handler: ({ interval }) => {
        if (Array.isArray(interval)) return setInterval(interval[0], { maxMs: interval[1] });
        const asAnvil = interval > 0 && interval < MIN_INTERVAL_MS;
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
