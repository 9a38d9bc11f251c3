import { randomBytes } from 'node:crypto';
import { clearInterval, setInterval } from 'node:timers';
import type { Clock } from './clock.js';
import { hex, max } from './encoding.js';
import { countUpTo } from './history.js';
import type { Block } from './records.js';

const IDLE_BLOCK_MS = 2000;
const TIMESTAMP_STEP = 1000n;
const HASH_BYTES = 48;
const SHORT_HASH_LENGTH = 66;

/** Gives out consensus timestamps, and gathers them into blocks. */
export class Blocks {
  /** By number. */
  readonly closed: Block[] = [];
  /** While held, only `cut` closes a block. Blocks are held until `start`. */
  held = true;
  /** The number of the newest block, open or closed, in which anything happened. */
  lastActive = 0;
  readonly #byHash = new Map<string, Block>();
  #open?: Block;
  #lastTimestamp = 0n;
  #timer?: NodeJS.Timeout;

  constructor(
    private readonly clock: Clock,
    private readonly blockTimeMs: number,
  ) {}

  start(): void {
    this.held = false;
    this.#timer = setInterval(() => this.tick(), this.blockTimeMs || IDLE_BLOCK_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** Takes a hash of 48 bytes, or its first 32. */
  byHash(hash: string): Block | undefined {
    const block = this.#byHash.get(hash.slice(0, SHORT_HASH_LENGTH));
    return block?.hash.startsWith(hash) ? block : undefined;
  }

  /** Takes the next consensus time, as the `to` of the open block. */
  stamp(now = this.clock.nanos()): Block {
    const block = this.#extend(now);
    this.lastActive = block.number;
    return block;
  }

  /** Closes the open block if blocks are instant. */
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

  get head(): Block {
    const head = this.closed.at(-1);
    if (!head) throw new Error('The devnet has no block yet');
    return head;
  }

  /** The block in which a transaction would run now. It is not opened. */
  upcoming(): Block {
    return this.#open ?? this.#blank(this.#timestampAt(this.clock.nanos()), '');
  }

  /** Takes the next consensus time in the newest closed block, for an edit that mines nothing. None may be open. */
  reopenHead(): Block {
    this.head.to = this.#lastTimestamp += TIMESTAMP_STEP;
    return this.head;
  }

  /** Adds a closed block of a saved chain. Its entries fill in the rest. */
  restore({ hash, from, to }: Pick<Block, 'hash' | 'from' | 'to'>): void {
    this.#open = { ...this.#blank(from, hash), to };
    this.#lastTimestamp = to;
    this.cut().closedAtMs = 0;
  }

  /** Ends the chain at `time`, at which a block once ended. */
  rewind(time: bigint): void {
    this.#open = undefined;
    for (const { hash } of this.closed.splice(countUpTo(this.closed, ({ from }) => from, time))) {
      this.#byHash.delete(hash.slice(0, SHORT_HASH_LENGTH));
    }
    this.head.to = this.#lastTimestamp = time;
    this.lastActive = this.head.number;
  }

  #timestampAt(now: bigint): bigint {
    return max(now, this.#lastTimestamp + TIMESTAMP_STEP);
  }

  #extend(now: bigint): Block {
    const timestamp = (this.#lastTimestamp = this.#timestampAt(now));
    // A clock is paused to give the next block an exact time.
    this.clock.resume();
    // Nothing can check a record file's hash, and a random one tells two devnets apart.
    this.#open ??= this.#blank(timestamp, hex(randomBytes(HASH_BYTES)));
    this.#open.to = timestamp;
    return this.#open;
  }

  #blank(timestamp: bigint, hash: string): Block {
    return {
      number: this.closed.length,
      hash,
      previousHash: this.closed.at(-1)?.hash ?? hex(new Uint8Array(HASH_BYTES)),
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
