import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { invalidParams } from '../../rpc/errors.js';

/**
 * The latest supported Unix timestamp, which is in the year 2255. Hedera stores times as nanoseconds in a signed 64-bit
 * integer, which overflows a few years later.
 */
export const MAX_TIMESTAMP = 9_000_000_000;

export function checkTime(second: number): void {
  if (second > MAX_TIMESTAMP)
    throw invalidParams(`timestamp ${second} is after ${MAX_TIMESTAMP}, the last that is supported`);
}

/**
 * Decides the timestamp of the next block. That is normally the time on the devnet's clock. To give a block an exact
 * timestamp, the clock is paused at that time, and it runs on when the block is mined.
 */
export class ChainTime {
  /** If set, each block is dated this many seconds after the previous block, whatever time has really passed. */
  #intervalSeconds?: number;

  constructor(private readonly devnet: Pick<EditableDevnet, 'head' | 'clock'>) {}

  get nowSeconds(): number {
    return Math.floor(this.devnet.clock.now() / 1000);
  }

  get intervalSeconds(): number | undefined {
    return this.#intervalSeconds;
  }

  /**
   * Gives the next block this timestamp, by pausing the clock there until the block is mined. If the clock kept
   * running, a transaction sent meanwhile would be dated later than the block, and Hedera rejects a transaction from
   * the future.
   */
  setNext(second: number): void {
    this.devnet.clock.set(this.#clockMsFor(second), { paused: true });
  }

  /**
   * Sets the clock, which runs on from there. With a fixed interval, the next block follows this time by the interval.
   */
  set(second: number): void {
    const ms = this.#clockMsFor(second);
    if (this.#intervalSeconds === undefined) this.devnet.clock.set(ms);
    else this.setNext(second + this.#intervalSeconds);
  }

  /** Moves the clock forward. As in anvil, this has no effect while blocks have a fixed interval. */
  increase(bySeconds: number): void {
    const { clock } = this.devnet;
    checkTime(this.nowSeconds + bySeconds);
    if (this.#intervalSeconds === undefined) clock.set(clock.now() + 1000 * bySeconds, { paused: clock.paused });
  }

  /** Sets or removes the fixed interval between the timestamps of blocks. */
  setInterval(seconds: number | undefined): void {
    const { clock, head } = this.devnet;
    // The old interval paused the clock at the next block's timestamp. Let the clock run on from the newest block.
    if (clock.paused && clock.now() === this.#afterIntervalMs()) clock.set(head.endMs - 1);
    this.#intervalSeconds = seconds;
  }

  /**
   * With a fixed interval, pauses the clock at the next block's timestamp, so that gas estimates use that time too. A
   * timestamp from `setNext` takes priority. Call this after every new block.
   */
  applyInterval(): void {
    const ms = this.#afterIntervalMs();
    if (ms !== undefined && !this.devnet.clock.paused) this.devnet.clock.set(ms, { paused: true });
  }

  #afterIntervalMs(): number | undefined {
    if (this.#intervalSeconds === undefined) return undefined;
    const { seconds, endMs } = this.devnet.head;
    return Math.max(1000 * Math.min(seconds + this.#intervalSeconds, MAX_TIMESTAMP), endMs - 1);
  }

  /**
   * Converts a timestamp to a clock time in milliseconds. Throws if the timestamp is before the newest block's, because
   * Hedera's time never runs backwards.
   */
  #clockMsFor(second: number): number {
    const { head } = this.devnet;
    checkTime(second);
    if (second < head.seconds) {
      throw invalidParams(
        `timestamp ${second} is lower than the previous block's timestamp ${head.seconds}; to go back in time, use evm_revert or anvil_rollback`,
      );
    }
    return Math.max(1000 * second, head.endMs - 1);
  }
}
