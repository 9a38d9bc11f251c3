import type { Logger } from 'pino';
import type { DirectTransaction, EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { type Entry, formatTransactionId } from '../../devnet/ledger/records.js';
import type { Caller } from '../../rpc/caller.js';
import { refused, RpcError } from '../../rpc/errors.js';
import { failureOf, rejectedWith, sendError, type Failure } from '../../transactions/pool/failure.js';
import { refusalIfUnknowable, rethrowAsRpcError } from '../fork/fork-errors.js';
import type { RelayParts } from '../relay-parts.js';
import { admit, type OutgoingTransaction } from './admit.js';
import { BlockTimer } from './block-timer.js';
import { ChainTime } from './chain-time.js';
import { MempoolView } from './mempool-view.js';
import { Mempool, type Waiting } from './mempool.js';
import { MinedAlone } from './mined-alone.js';
import { RealisticSender, RealisticView } from './realistic-sender.js';
import { SerialQueue } from './serial-queue.js';

interface Parts {
  devnet: EditableDevnet;
  relay: RelayParts;
  logger: Logger;
  /**
   * Whether the devnet simulates network delays. If it does, each transaction takes seconds, so the miner submits the
   * next one without waiting for the previous one to finish.
   */
  realistic: boolean;
  /** The initial mining interval. Zero starts the node in automine mode. */
  blockTimeMs: number;
}

type Run = (transaction: DirectTransaction) => Promise<Entry>;

/** Returns why a transaction did not run, given its record or the HBAR budget's refusal. */
function failureIn(outcome: Entry | RpcError): Failure | undefined {
  if (outcome instanceof RpcError) return failureOf(outcome);
  return outcome.result?.run ? undefined : rejectedWith(outcome.status);
}

/**
 * Decides when transactions are mined, and keeps sends from overlapping with edits to the chain.
 *
 * A transaction is checked and added to the mempool in the same way in every mining mode. With automine on, it is then
 * mined at once. The exception is a realistic node, which uses the production relay's send path where it can.
 */
export class Miner {
  readonly mempool: Mempool;
  readonly time: ChainTime;
  readonly view: MempoolView;
  /**
   * Counts the edits to the chain or its clock, such as `anvil_setBalance`. An edit need not add a block, so the
   * autosave compares this count as well as the newest block's hash.
   */
  changeCount = 0;
  /** The transaction that was mined last, if it is simple enough to describe without the mirror node. */
  newest?: MinedAlone;
  #automine: boolean;
  readonly #queue = new SerialQueue();
  readonly #realistic?: RealisticSender;
  #interval?: { timer: BlockTimer; asAnvil: boolean };

  constructor(private readonly parts: Parts) {
    this.#automine = parts.blockTimeMs === 0;
    this.mempool = new Mempool(parts.devnet, (sender, change) => parts.relay.base.observer.changed(sender, change));
    this.time = new ChainTime(parts.devnet);
    this.#realistic = parts.realistic ? new RealisticSender(parts.relay) : undefined;
    this.view = parts.realistic ? new RealisticView(this.mempool, parts.relay) : new MempoolView(this.mempool);
  }

  get isRealistic(): boolean {
    return this.parts.realistic;
  }

  get minesInstantly(): boolean {
    return this.#automine && !this.parts.realistic;
  }

  get intervalMs(): number | undefined {
    return this.#interval?.timer.delay.minMs;
  }

  /**
   * Returns the nonce for the sender's next transaction, allowing for waiting and in-flight transactions. Call this
   * only from the `build` callback of `send`, so that no other transaction can take the same nonce.
   */
  async nextNonce(sender: string): Promise<bigint> {
    const { mempool } = this;
    return mempool.nonceAfter(sender, await this.#realistic?.nonceAfter(sender, mempool.chainNonce(sender)));
  }

  /**
   * Sends a transaction and returns its hash. `build` creates the transaction and runs inside the serial queue, so
   * concurrent sends cannot pick the same nonce.
   */
  async send(build: () => OutgoingTransaction | Promise<OutgoingTransaction>, caller: Caller): Promise<string> {
    const { answer } = await this.#queue
      .run(async () => {
        const outgoing = await build();
        await this.parts.devnet.load(outgoing.transaction.sender);
        // A realistic send takes seconds, and later sends must not wait for it. So wrap its promise in an object, which
        // the queue does not await.
        return {
          answer: this.#sendRealistically(outgoing, caller) ?? (await this.#sendThroughMempool(outgoing, caller)),
        };
      })
      .catch(rethrowAsRpcError);
    return answer;
  }

  /** Runs `job` after all earlier sends have finished, and blocks later sends until `job` is done. */
  runExclusive<T>(job: () => T | Promise<T>): Promise<T> {
    return this.#queue.run(async () => {
      await this.#settle();
      return job();
    });
  }

  /**
   * Like `runExclusive`, for a job that changes the chain or its clock. Afterwards, the relay's caches are
   * rebuilt, because they may be stale.
   */
  changeChain<T>(job: () => T | Promise<T>): Promise<T> {
    return this.runExclusive(async () => {
      this.newest = undefined;
      try {
        const result = await job();
        this.time.applyInterval();
        // The job may have moved the clock past scheduled transactions, so run them. But a paused clock shows the time
        // of a block that has not been mined yet, and the scheduled transactions then wait for that block.
        if (!this.parts.devnet.clock.paused) await this.parts.devnet.runDueSchedules();
        return result;
      } finally {
        this.changeCount++;
        this.mempool.prune();
        await this.parts.relay.forget();
      }
    });
  }

  /**
   * Mines one block with every mempool transaction that can run. Returns each of those transactions with its record,
   * or with the HBAR budget's refusal. Call this only inside `changeChain` or `send`.
   */
  async mineBlock(): Promise<Map<Waiting, Entry | RpcError>> {
    const { mempool } = this;
    const { devnet, relay } = this.parts;
    const { devBudget } = relay.current;
    const tried = new Map<Waiting, Entry | RpcError>();
    try {
      await devnet.mine(async (run) => {
        for (let next = mempool.next(); next; next = mempool.next(tried)) {
          const submit = this.#withHistory(next, run);
          tried.set(next, await (devBudget ? devBudget.pay(next, submit) : submit(next)).catch(refusalIfUnknowable));
        }
      });
    } finally {
      // Remove transactions from the mempool only after their block exists, so that a client that looks one up always
      // finds it either pending or mined.
      relay.expireHead();
      this.time.applyInterval();
      for (const [waiting, outcome] of tried) mempool.end(waiting, failureIn(outcome));
      mempool.prune();
    }
    return tried;
  }

  /** Restores the mining mode that the node was started with. */
  resetMode(): void {
    const { blockTimeMs } = this.parts;
    this.setInterval(blockTimeMs, { asAnvil: true });
    this.#automine = blockTimeMs === 0;
  }

  setAutomine(enabled: boolean): void {
    if (enabled && this.#interval?.asAnvil) this.setInterval(0);
    this.#automine = enabled;
  }

  /** If automine is on, mines the waiting transactions that can now run. Call this only inside `changeChain`. */
  async automineReadyTransactions(): Promise<void> {
    if (this.#automine && this.mempool.next()) await this.mineBlock();
  }

  /**
   * Starts mining a block every `ms` milliseconds, or stops interval mining if the interval is zero. With `maxMs`, each
   * delay is random between `ms` and `maxMs`.
   *
   * `asAnvil` makes interval mining and automine mutually exclusive, as they are in anvil. In Hardhat they are
   * independent settings.
   */
  setInterval(ms: number, { maxMs = ms, asAnvil = false } = {}): void {
    if (asAnvil) this.#automine = false;
    this.#interval?.timer.stop();
    this.#interval = undefined;
    if (maxMs === 0) return;
    // The timer may be stopped while its block waits in the queue, so check again before mining.
    const timer: BlockTimer = new BlockTimer({ minMs: ms, maxMs }, () =>
      this.changeChain(async () => !timer.stopped && this.mineBlock()).catch((err: unknown) => {
        this.parts.logger.error({ err }, 'Failed to mine a block');
      }),
    );
    this.#interval = { timer, asAnvil };
  }

  /** Stops the miner. Resolves when the queued sends and changes have finished, and rejects any new ones. */
  async stop(): Promise<void> {
    await this.#queue.close();
    this.setInterval(0);
  }

  /**
   * On a realistic node, sends a transaction as a production relay would. Returns undefined if the transaction needs
   * the mempool, because a production relay can neither impersonate a sender nor keep a transaction until it is mined.
   */
  #sendRealistically({ transaction, impersonated }: OutgoingTransaction, caller: Caller): Promise<string> | undefined {
    const { sender, nonce } = transaction;
    if (!this.#realistic || impersonated || !this.#automine || this.mempool.from(sender).length > 0) return undefined;
    // If the mempool dropped this transaction earlier, that is no longer its outcome.
    this.mempool.dropped.delete(transaction.hash);
    // Sending a mined transaction again also returns its hash, but pending-transaction filters must not report that.
    const isNew = nonce >= this.mempool.chainNonce(sender);
    return this.#realistic.send(transaction, caller).then((hash) => {
      if (isNew) this.view.arrive(hash);
      return hash;
    });
  }

  /** Validates a transaction and adds it to the mempool. If automine is on, also mines whatever can run. */
  async #sendThroughMempool(outgoing: OutgoingTransaction, caller: Caller): Promise<string> {
    const { mempool } = this;
    const { devnet, relay } = this.parts;
    const { hash } = outgoing.transaction;
    if (mempool.find(hash)) return hash;
    relay.base.observer.arrived?.(hash);
    await this.#settle();
    const waiting = await admit(outgoing, caller, { devnet, relay, mempool });
    if (!waiting) return hash;
    this.view.arrive(hash);
    if (!this.#automine || !mempool.next()) return hash;

    const outcomes = await this.mineBlock().catch((error: unknown) => {
      // A fork could not read its remote network. The sender gets an error, so the transaction must not run later.
      if (mempool.find(hash)) mempool.end(waiting, failureOf(refused('the fork could not read its remote network')));
      throw error;
    });
    const outcome = outcomes.get(waiting);
    const failure = outcome && failureIn(outcome);
    if (failure) throw sendError(hash, failure);
    if (outcome && !(outcome instanceof RpcError)) this.newest = MinedAlone.of(waiting, outcome);
    return hash;
  }

  /** Wraps `run`, so that the admin API's history shows the Hedera transaction that carried `waiting`. */
  #withHistory(waiting: Waiting, run: Run): Run {
    const { devnet, relay } = this.parts;
    return async (transaction) => {
      const startedMs = performance.now();
      const entry = await run(transaction);
      relay.base.observer.submitted(waiting.transaction.hash, {
        transactionId: formatTransactionId(entry.id),
        operation: 'EthereumTransaction',
        node: Object.values(devnet.network).join(),
        code: 'OK',
        holdTinybars: waiting.maxOperatorCostTinybars,
        startedMs,
      });
      return entry;
    };
  }

  /** Waits until every transaction already submitted has finished and is visible on the mirror node. */
  async #settle(): Promise<void> {
    await this.#realistic?.finish();
    await this.parts.devnet.settle();
  }
}
