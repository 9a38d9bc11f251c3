import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { outsideCall } from '../../../scheduling/call-scope.js';
import type { Repeater } from '../../../scheduling/repeater.js';
import type { BlockView } from '../../../chain/blocks/block-view.js';
import type { Chain } from '../../../chain/create-chain.js';
import type { MirrorNodeClient } from '../../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../../hedera/mirror/ledger-records.js';
import { largest, smallest } from '../../../values/bigints.js';
import { ErrorCode, RpcError } from '../../../rpc/errors.js';
import type { Runtime } from '../../../telemetry/runtime.js';
import type { FanOut } from './fan-out.js';
import { LogIndex } from './log-index.js';
import { poller } from './poller.js';
import type { Feed, Subscriber } from './subscriber.js';

const TICK_MS = 50;
const POLL_MS = { quiet: 500, afterActivity: 200 };
const MAX_BLOCKS_PER_STEP = 20n;
/** How long the feed may match logs against filters before it lets the event loop serve other work. */
const MATCHING_SLICE_MS = 10;
/**
 * Limits the mirror requests that new subscriptions cause: `burst` at once, and then one in each interval. Otherwise a
 * client that subscribes in a loop could use up the mirror's rate.
 */
const HEAD_READS = { burst: 20, intervalMs: 100 };

export interface BlockFeedParts {
  runtime: Runtime;
  /**
   * Returns the object through which blocks are read. This is a function because a development node replaces that
   * object, for example after reverting to a snapshot.
   */
  chain: () => Chain;
  mirror: MirrorNodeClient;
}

/** Polls for new blocks, and publishes them to all `newHeads` and `logs` subscriptions. They share a single poller. */
export class BlockFeed implements Feed {
  readonly #joining = new Set<Subscriber>();
  /** The head block number at the time each subscriber joined. A subscriber receives only later blocks. */
  readonly #joinedAt = new Map<Subscriber, bigint>();
  readonly #headerSubscribers = new Set<Subscriber>();
  readonly #fullBlockSubscribers = new Set<Subscriber>();
  readonly #logSubscribers = new LogIndex<Subscriber>();
  readonly #poller: Repeater;
  /** The number of the last published block. Undefined while there are no subscribers. */
  #cursor?: bigint;
  #lastPoll = { atMs: -Infinity, epoch: 0, head: 0n };
  #lastHeadRead: Promise<unknown> = Promise.resolve();
  #nextHeadRead?: Promise<bigint>;
  /** The time from which `HEAD_READS` allowed the latest request. It lags behind the clock while there is room. */
  #headReadDueMs = -Infinity;

  constructor(
    private readonly parts: BlockFeedParts,
    private readonly fanOut: FanOut,
  ) {
    this.#poller = poller('blocks', parts.runtime.logger, () => this.#step());
  }

  get followsHeads(): boolean {
    return this.#headerSubscribers.size + this.#fullBlockSubscribers.size > 0;
  }

  async join(subscriber: Subscriber): Promise<void> {
    this.#joining.add(subscriber);
    const head = await this.#fetchFreshHead();
    if (!this.#joining.delete(subscriber)) return;

    const { subject } = subscriber;
    this.#joinedAt.set(subscriber, head);
    if (subject.kind === 'logs') this.#logSubscribers.add(subscriber, subject.filter);
    else (subject.full ? this.#fullBlockSubscribers : this.#headerSubscribers).add(subscriber);
    if (this.#cursor !== undefined) return;
    this.#cursor = head;
    this.#poller.nudge();
  }

  leave(subscriber: Subscriber): void {
    for (const group of [
      this.#joining,
      this.#joinedAt,
      this.#headerSubscribers,
      this.#fullBlockSubscribers,
      this.#logSubscribers,
    ]) {
      group.delete(subscriber);
    }
    if (this.#joinedAt.size === 0) this.#cursor = undefined;
  }

  /**
   * Moves the feed back to `head` after a development node has discarded the later blocks, so that the new blocks which
   * reuse their numbers are published too. If the node has become a fork, the feed skips ahead to `first`, the fork's
   * block, so that it does not publish the whole history of the forked network.
   */
  rewind(head: bigint, first: bigint): void {
    if (this.#cursor !== undefined) this.#cursor = largest(first, smallest(this.#cursor, head));
    for (const [subscriber, joinedAt] of this.#joinedAt) this.#joinedAt.set(subscriber, smallest(joinedAt, head));
    this.#lastPoll = { atMs: -Infinity, epoch: 0, head: 0n };
  }

  close(): void {
    this.#poller.stop();
  }

  /**
   * Fetches the latest block number with a new mirror request. An answer from the cache, or from a request that is
   * already in flight, could be too old: the subscriber would then receive a block from before it subscribed. To limit
   * the requests, all subscribers that join during one request share the next one.
   */
  #fetchFreshHead(): Promise<bigint> {
    return (this.#nextHeadRead ??= this.#lastHeadRead.then(async () => {
      const { burst, intervalMs } = HEAD_READS;
      const nowMs = performance.now();
      this.#headReadDueMs = Math.max(this.#headReadDueMs, nowMs - burst * intervalMs) + intervalMs;
      if (this.#headReadDueMs > nowMs) await sleep(this.#headReadDueMs - nowMs);

      const chain = this.parts.chain();
      // Other callers share this request, so it must not wait behind the mirror requests of the first to subscribe.
      const read = outsideCall(() => this.parts.mirror.latestBlock());
      this.#nextHeadRead = undefined;
      this.#lastHeadRead = read.catch(() => undefined);
      return chain.head.observe(await read).number;
    }));
  }

  async #step(): Promise<number> {
    const chain = this.parts.chain();
    try {
      return await this.#advance(chain);
    } catch (error) {
      // If a development node replaced the chain during this poll, the block being read may have been reverted. Retry
      // immediately.
      if (chain !== this.parts.chain()) return 0;
      throw error;
    }
  }

  async #advance(chain: Chain): Promise<number> {
    const cursor = this.#cursor;
    if (cursor === undefined) return Infinity;
    const head = cursor < this.#lastPoll.head ? this.#lastPoll.head : await this.#pollIfDue(chain);
    if (head <= cursor) return TICK_MS;

    const to = head - cursor > MAX_BLOCKS_PER_STEP ? cursor + MAX_BLOCKS_PER_STEP : head;
    for (const header of await chain.headers.range({ from: cursor + 1n, to })) {
      const view = await this.#loadBlock(chain, header);
      // Stop if this block is no longer the next one to publish. That happens if, while the block was loading, a
      // development node reverted the chain, or the feed lost all its subscribers and restarted for new ones.
      if (this.#cursor !== header.number - 1n || chain !== this.parts.chain()) break;
      this.#cursor = header.number;
      if (view) await this.#publish(view, header.number);
    }
    return TICK_MS;
  }

  /**
   * Returns the latest block number, and fetches it again if the poll interval has passed. The interval is shorter
   * after recent activity, when a new block is likely. `head.epoch` shows such activity: it increases whenever this
   * replica executes a transaction or sees a block.
   */
  async #pollIfDue(chain: Chain): Promise<bigint> {
    const { head, headers } = chain;
    const { epoch } = head;
    const atMs = performance.now();
    const pauseMs = epoch === this.#lastPoll.epoch ? POLL_MS.quiet : POLL_MS.afterActivity;
    if (atMs - this.#lastPoll.atMs >= pauseMs) {
      const { number } = await headers.require('latest');
      if (chain === this.parts.chain()) this.#lastPoll = { atMs, epoch, head: number };
    }
    return this.#lastPoll.head;
  }

  /**
   * Loads a block. Returns undefined if the relay can never load it, for example because it would take too many mirror
   * requests. Subscribers that are waiting for such a block are disconnected, so that they know that they missed it.
   */
  async #loadBlock(chain: Chain, header: MirrorBlock): Promise<BlockView | undefined> {
    try {
      return await chain.blocks.of(header);
    } catch (error) {
      if (!(error instanceof RpcError) || error.code !== ErrorCode.refused) throw error;
      this.parts.runtime.logger.error({ err: error }, 'Closing the sockets that wait for a block that cannot be read');
      for (const subscriber of this.#joinedBefore(this.#joinedAt.keys(), header.number)) subscriber.fail(error.message);
      return undefined;
    }
  }

  async #publish(view: BlockView, number: bigint): Promise<void> {
    await this.fanOut.send(this.#joinedBefore(this.#headerSubscribers, number), () => view.header);
    await this.fanOut.send(this.#joinedBefore(this.#fullBlockSubscribers, number), () => view.json(true));
    let sliceEndMs = performance.now() + MATCHING_SLICE_MS;
    for (const log of view.logs) {
      if (performance.now() > sliceEndMs) {
        await nextTurn();
        sliceEndMs = performance.now() + MATCHING_SLICE_MS;
      }
      const subscribers = this.#logSubscribers.matching(log, view.longZero[log.address]);
      await this.fanOut.send(this.#joinedBefore(subscribers, number), () => log);
    }
  }

  /** Returns the subscribers that joined before `block`, and so should receive its events. */
  #joinedBefore(subscribers: Iterable<Subscriber>, block: bigint): Subscriber[] {
    return [...subscribers].filter((subscriber) => (this.#joinedAt.get(subscriber) ?? block) < block);
  }
}
