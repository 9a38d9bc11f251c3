import type { Method } from '../../methods/method.js';
import { refused } from '../../rpc/errors.js';
import { MAX_TIMESTAMP } from '../mining/chain-time.js';
import { atMost, devMethod, type DevParts } from './dev-method.js';

/**
 * As in anvil, `evm_setTime` reads a value of at least this size as milliseconds. In seconds, such a time would be
 * about 30,000 years from now.
 */
const MIN_TIME_IN_MS = 1e12;

export const seconds = atMost(MAX_TIMESTAMP);
const secondsOrMs = atMost(1000 * MAX_TIMESTAMP).transform((time) =>
  time < MIN_TIME_IN_MS ? time : Math.floor(time / 1000),
);

export function timeMethods({ devnet, miner }: DevParts): Method[] {
  return [
    devMethod(['evm_increaseTime', 'anvil_increaseTime'], {
      summary:
        'Moves the clock forward, and gives how many seconds it is ahead of the real one. It mines only the scheduled transactions that come due.',
      params: { seconds },
      handler: (args) =>
        miner.changeChain(() => {
          miner.time.increase(args.seconds);
          return Math.round((devnet.clock.now() - Date.now()) / 1000);
        }),
    }),
    devMethod(['evm_setTime', 'anvil_setTime'], {
      summary:
        'Sets the clock, in seconds or milliseconds, and gives how many seconds it moved forward. The time may not be before the newest block.',
      params: { timestamp: secondsOrMs },
      handler: ({ timestamp }) =>
        miner.changeChain(() => {
          const before = miner.time.nowSeconds;
          miner.time.set(timestamp);
          return Math.max(0, timestamp - before);
        }),
    }),
    devMethod(['evm_setNextBlockTimestamp', 'anvil_setNextBlockTimestamp'], {
      summary: 'Gives the next block this timestamp. The clock runs on from there.',
      params: { timestamp: seconds },
      handler: ({ timestamp }) => miner.changeChain(() => miner.time.setNext(timestamp)),
    }),
    devMethod(['anvil_setBlockTimestampInterval'], {
      summary:
        'Dates each block this many seconds after the previous block. Until the interval is removed, evm_increaseTime has no effect.',
      params: { seconds },
      handler: (args) => {
        if (miner.isRealistic) throw refused('a realistic node dates its blocks by its clock');
        return miner.changeChain(() => miner.time.setInterval(args.seconds));
      },
    }),
    devMethod(['anvil_removeBlockTimestampInterval'], {
      summary: 'Dates blocks by the clock again. True if there was an interval.',
      params: {},
      handler: () =>
        miner.changeChain(() => {
          const hadInterval = miner.time.intervalSeconds !== undefined;
          miner.time.setInterval(undefined);
          return hadInterval;
        }),
    }),
  ].flat();
}
