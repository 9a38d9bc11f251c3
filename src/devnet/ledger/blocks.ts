import { randomBytes } from 'node:crypto';
import { clearInterval, setInterval } from 'node:timers';
import { hex, max } from '../../engine/formats/encoding.js';
import { countUpTo } from '../../engine/state/history.js';
import type { Clock } from './clock.js';
import type { Block } from './records.js';

const IDLE_BLOCK_MS = 2000;
export const TIMESTAMP_STEP = 1000n;
const HASH_BYTES = 48;
const SHORT_HASH_LENGTH = 66;

/** The place where a fork's chain joins the chain of the remote network. */
export interface BlockBase {
  /** The number of the remote block at which the network was forked. It is the first block that is stored here. */
  number: number;
  previousHash: string;
  /** Returns the hash of an earlier remote block. Throws `NotLoaded` if the hash has to be fetched first. */
  hashOf(number: number): string | undefined;
}

/** Assigns consensus timestamps to transactions, and groups the transactions into blocks. */
export class Blocks {
  /** The closed blocks, oldest first. On a fork the first one is not block 0, so use `byNumber` to look one up. */
  readonly closed: Block[] = [];
  /**
   * While true, blocks close only when `cut` is called, never automatically. `start` and `release` set this to false.
   */
  held = true;
  /**
   * True while a transaction is running. On a fork it may wait for the remote network, and the timer must not close the
   * block in the meantime, because the transaction has already seen that block's number and time.
   */
  busy = false;
  /**
   * The number of the newest block that has a transaction or that a test asked for. Empty blocks mined by the timer
   * don't count. The devnet is idle once every mirror shows this block.
   */
  lastActive = 0;
  readonly #byHash = new Map<string, Block>();
  #base?: BlockBase;
  #open?: Block;
  #lastTimestamp = 0n;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly clock: Clock,
    private readonly blockTimeMs: number,
  ) {}

  start(): void {
    this.held = false;
    const onTimer = (): void => {
      if (!this.busy) this.tick();
    };
    this.#timer = setInterval(onTimer, this.blockTimeMs || IDLE_BLOCK_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** Removes every block. With `base`, the next block to be added gets the number of a fork's block instead of 0. */
  clear(base?: BlockBase): void {
    this.#base = base;
    this.#open = undefined;
    this.#lastTimestamp = 0n;
    this.#byHash.clear();
    this.closed.length = 0;
    this.lastActive = this.#firstNumber;
  }

  byNumber(number: number): Block | undefined {
    return this.closed[number - this.#firstNumber];
  }

  /** Returns a block's hash, also for the remote blocks that precede a fork. */
  hashOf(number: number): string | undefined {
    return number < this.#firstNumber ? this.#base?.hashOf(number) : this.byNumber(number)?.hash;
  }

  /** Finds a closed block by its full 48-byte hash, or by the first 32 bytes of that hash. */
  byHash(hash: string): Block | undefined {
    const block = this.#byHash.get(hash.slice(0, SHORT_HASH_LENGTH));
    return block?.hash.startsWith(hash) ? block : undefined;
  }

  /**
   * Assigns the next consensus timestamp to a transaction. Returns the open block, which now ends at that timestamp.
   * Opens a block first if none is open.
   */
  stamp(now = this.clock.nanos()): Block {
    const block = this.#extend(now);
    this.lastActive = block.number;
    return block;
  }

  /**
   * Returns the timestamp that `stamp` would assign now, and the block that the timestamp would fall in, without
   * assigning the timestamp or opening the block.
   */
  preview(now = this.clock.nanos()): { time: bigint; block: Block } {
    const time = this.#timestampAt(now);
    return { time, block: this.#open ?? this.#blank(time, '') };
  }

  /** Closes the open block if each transaction gets its own block (`blockTimeMs` is 0) and automatic closing is on. */
  settle(): void {
    if (this.#open && this.blockTimeMs === 0) this.tick();
  }

  tick(): void {
    if (!this.held) this.cut();
  }

  release(): void {
    this.held = false;
    if (this.#open) this.cut();
  }

  cut(): Block {
    const block = this.#open ?? this.#extend(this.clock.nanos());
    this.#open = undefined;
    block.closedAtMs = this.clock.now();
    this.closed.push(block);
    this.#byHash.set(block.hash.slice(0, SHORT_HASH_LENGTH), block);
    if (this.blockTimeMs === 0) this.#timer?.refresh();
    return block;
  }

  /** The oldest stored block: block 0, or on a fork the block at which the remote network was forked. */
  get first(): Block {
    return this.closed[0] ?? this.head;
  }

  get head(): Block {
    const head = this.closed.at(-1);
    if (!head) throw new Error('The devnet has no block yet');
    return head;
  }

  /**
   * Returns the block in which a transaction would run now. If no block is open, returns a temporary block that is not
   * added to the chain.
   */
  upcoming(): Block {
    return this.#open ?? this.#blank(this.#timestampAt(this.clock.nanos()), '');
  }

  /**
   * Moves the end time of the newest closed block forward by 1 µs, so that a state edit can be recorded in that block
   * without mining a new one. Must not be called while a block is open.
   */
  reopenHead(): Block {
    this.head.to = this.#lastTimestamp += TIMESTAMP_STEP;
    return this.head;
  }

  /**
   * Appends a closed block from a saved chain. The block's totals and logs are filled in later, when its transactions
   * are restored.
   */
  restore({ hash, from, to }: Pick<Block, 'hash' | 'from' | 'to'>): void {
    this.#open = { ...this.#blank(from, hash), to };
    this.#lastTimestamp = to;
    this.cut().closedAtMs = 0;
  }

  /**
   * Removes the blocks after `time`, which must be the end of a block at the moment of a snapshot. State edits may have
   * extended that block since, so its end is reset to `time` as well.
   */
  rewind(time: bigint): void {
    this.#open = undefined;
    for (const { hash } of this.closed.splice(countUpTo(this.closed, ({ from }) => from, time))) {
      this.#byHash.delete(hash.slice(0, SHORT_HASH_LENGTH));
    }
    this.head.to = this.#lastTimestamp = time;
    this.lastActive = this.head.number;
  }

  get #firstNumber(): number {
    return this.#base?.number ?? 0;
  }

  #timestampAt(now: bigint): bigint {
    return max(now, this.#lastTimestamp + TIMESTAMP_STEP);
  }

  #extend(now: bigint): Block {
    const timestamp = (this.#lastTimestamp = this.#timestampAt(now));
    // `evm_setNextBlockTimestamp` pauses the clock, so that the next block gets that exact time. The block has its time
    // now, so let the clock run again.
    this.clock.resume();
    // The block hash is random, so that two devnets never have the same block hashes. No client can verify the hash,
    // because the devnet does not publish the block data that Hedera hashes.
    this.#open ??= this.#blank(timestamp, hex(randomBytes(HASH_BYTES)));
    this.#open.to = timestamp;
    return this.#open;
  }

  #blank(timestamp: bigint, hash: string): Block {
    return {
      number: this.#firstNumber + this.closed.length,
      hash,
      previousHash: this.closed.at(-1)?.hash ?? this.#base?.previousHash ?? hex(new Uint8Array(HASH_BYTES)),
      from: timestamp,
      to: timestamp,
      closedAtMs: Infinity,
      count: 0,
      size: 0,
      gasUsed: 0n,
      indexed: 0,
      logs: [],
    };
  }
}
