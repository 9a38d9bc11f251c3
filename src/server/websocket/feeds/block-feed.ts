import type { Repeater } from '../../../budget/repeater.js';
import type { BlockView } from '../../../chain/blocks/block-view.js';
import type { Chain } from '../../../chain/create-chain.js';
import type { MirrorNodeClient } from '../../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../../hedera/mirror/ledger-records.js';
import { smallest } from '../../../rpc/bigints.js';
import { ErrorCode, RpcError } from '../../../rpc/errors.js';
import type { Runtime } from '../../../telemetry/runtime.js';
import { FanOut } from './fan-out.js';
import { LogIndex } from './log-index.js';
import { poller } from './poller.js';
import type { Feed, Subscriber } from './subscriber.js';

const TICK_MS = 50;
const POLL_MS = { quiet: 500, afterNews: 200 };
const MAX_BLOCKS_PER_STEP = 20n;

export interface BlockFeedParts {
  runtime: Runtime;
  /** A function, since a development node builds it anew. */
  chain: () => Chain;
  mirror: MirrorNodeClient;
}

/** The one poller behind every `newHeads` and `logs` subscription. */
export class BlockFeed implements Feed {
  readonly #joining = new Set<Subscriber>();
  /** Each subscriber, with the block that was the head when it joined. */
  readonly #joinedAt = new Map<Subscriber, bigint>();
  readonly #ofHeaders = new Set<Subscriber>();
  readonly #ofBlocks = new Set<Subscriber>();
  readonly #ofLogs = new LogIndex<Subscriber>();
  readonly #fanOut = new FanOut();
  readonly #poller: Repeater;
  /** The last block that was handed out. Absent while nobody subscribes. */
  #cursor?: bigint;
  #lastPoll = { atMs: -Infinity, epoch: 0, head: 0n };
  #lastHeadRead: Promise<unknown> = Promise.resolve();
  #nextHeadRead?: Promise<bigint>;

  constructor(private readonly parts: BlockFeedParts) {
    this.#poller = poller('blocks', parts.runtime.logger, () => this.#step());
  }

  get followsHeads(): boolean {
    return this.#ofHeaders.size + this.#ofBlocks.size > 0;
  }

  async join(subscriber: Subscriber): Promise<void> {
    this.#joining.add(subscriber);
    const head = await this.#headFromNow();
    if (!this.#joining.delete(subscriber)) return;

    const { subject } = subscriber;
    this.#joinedAt.set(subscriber, head);
    if (subject.kind === 'logs') this.#ofLogs.add(subscriber, subject.filter);
    else (subject.full ? this.#ofBlocks : this.#ofHeaders).add(subscriber);
    if (this.#cursor !== undefined) return;
    this.#cursor = head;
    this.#poller.nudge();
  }

  leave(subscriber: Subscriber): void {
    for (const group of [this.#joining, this.#joinedAt, this.#ofHeaders, this.#ofBlocks, this.#ofLogs]) {
      group.delete(subscriber);
    }
    if (this.#joinedAt.size === 0) this.#cursor = undefined;
  }

  /** The blocks after `head` are gone, and others will take their numbers. */
  rewind(head: bigint): void {
    if (this.#cursor !== undefined) this.#cursor = smallest(this.#cursor, head);
    for (const [subscriber, joinedAt] of this.#joinedAt) this.#joinedAt.set(subscriber, smallest(joinedAt, head));
    this.#lastPoll = { atMs: -Infinity, epoch: 0, head: 0n };
  }

  close(): void {
    this.#poller.stop();
  }

  /**
   * A cached head, or a read already under way, may lack a block from before the subscription. So those who join
   * during one read share the next.
   */
  #headFromNow(): Promise<bigint> {
    return (this.#nextHeadRead ??= this.#lastHeadRead.then(async () => {
      const chain = this.parts.chain();
      const read = this.parts.mirror.latestBlock();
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
      // What was being read may have been reverted meanwhile.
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
      const view = await this.#viewOf(chain, header);
      // Everyone may have left meanwhile, and others have come.
      if (this.#cursor !== header.number - 1n || chain !== this.parts.chain()) break;
      this.#cursor = header.number;
      if (view) await this.#publish(view, header.number);
    }
    return TICK_MS;
  }

  /** The head's epoch moves when this replica has run a transaction or seen a block, which is worth an early look. */
  async #pollIfDue(chain: Chain): Promise<bigint> {
    const { head, headers } = chain;
    const { epoch } = head;
    const atMs = performance.now();
    const pauseMs = epoch === this.#lastPoll.epoch ? POLL_MS.quiet : POLL_MS.afterNews;
    if (atMs - this.#lastPoll.atMs >= pauseMs) {
      const { number } = await headers.require('latest');
      if (chain === this.parts.chain()) this.#lastPoll = { atMs, epoch, head: number };
    }
    return this.#lastPoll.head;
  }

  /** A block that the relay refuses to read will never be read, and passing over it in silence would leave a gap. */
  async #viewOf(chain: Chain, header: MirrorBlock): Promise<BlockView | undefined> {
    try {
      return await chain.blocks.of(header);
    } catch (error) {
      if (!(error instanceof RpcError) || error.code !== ErrorCode.refused) throw error;
      this.parts.runtime.logger.error({ err: error }, 'Closing the sockets that wait for a block that cannot be read');
      for (const subscriber of this.#owed(this.#joinedAt.keys(), header.number)) subscriber.fail(error.message);
      return undefined;
    }
  }

  async #publish(view: BlockView, number: bigint): Promise<void> {
    await this.#fanOut.send(this.#owed(this.#ofHeaders, number), () => view.header);
    await this.#fanOut.send(this.#owed(this.#ofBlocks, number), () => view.json(true));
    for (const log of view.logs) {
      const subscribers = this.#ofLogs.matching(log, view.longZero[log.address]);
      await this.#fanOut.send(this.#owed(subscribers, number), () => log);
    }
  }

  #owed(subscribers: Iterable<Subscriber>, block: bigint): Subscriber[] {
    return [...subscribers].filter((subscriber) => (this.#joinedAt.get(subscriber) ?? block) < block);
  }
}
