import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Config } from '../../config/load-config.js';
import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { largest } from '../../values/bigints.js';
import type { Caller } from '../../rpc/caller.js';
import { accepted, UnavailableError } from '../../rpc/errors.js';
import { rejectedWith, sendError } from '../../transactions/pool/failure.js';
import { checkForm, checkSize } from '../../transactions/precheck/check-form.js';
import { sponsors } from '../../transactions/precheck/gas-terms.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';
import { quote } from '../../transactions/submit/quote.js';
import type { RelayParts } from '../relay-parts.js';
import { MempoolView } from './mempool-view.js';
import { Mempool, type Waiting } from './mempool.js';

const SETTLE_POLL_MS = 20;

interface Parts {
  config: Config;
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

export interface OutgoingTransaction {
  transaction: SignedTransaction;
  /** True if the sender is impersonated, in which case the transaction has no valid signature. */
  impersonated?: boolean;
}

/** Runs asynchronous jobs one at a time, in FIFO order. */
class SerialQueue {
  #last: Promise<unknown> = Promise.resolve();
  #closed = false;

  run<T>(job: () => T | Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(new UnavailableError('relay', 'it is stopping'));
    const done = this.#last.then(job);
    this.#last = done.catch(() => undefined);
    return done;
  }

  /** Rejects new jobs from now on, and resolves when the queued jobs have finished. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#last;
  }
}

/**
 * Decides when transactions are mined, and keeps sends from overlapping with edits to the chain.
 *
 * With automine on, a signed transaction is normally submitted at once, by the same code as on a production relay. A
 * transaction that must wait, or whose sender is impersonated, goes into the mempool until this class mines it.
 */
export class Miner {
  readonly mempool: Mempool;
  readonly view: MempoolView;
  /**
   * Counts the blocks mined by this class and the edits to the chain or its clock, such as `anvil_setBalance`. The
   * autosave compares this count to detect unsaved changes. Transactions that skip the mempool are not counted.
   */
  changeCount = 0;
  #automine: boolean;
  readonly #queue = new SerialQueue();
  /** The transactions that were passed to the relay's send service and have no response yet. */
  readonly #inFlight = new Map<Promise<string>, SignedTransaction>();
  #interval?: { ms: number; asAnvil: boolean; timer: NodeJS.Timeout };

  constructor(private readonly parts: Parts) {
    this.#automine = parts.blockTimeMs === 0;
    this.mempool = new Mempool(parts.devnet);
    this.view = new MempoolView(this.mempool, () => parts.relay.current.pool);
  }

  get minesInstantly(): boolean {
    return this.#automine && !this.parts.realistic;
  }

  get intervalMs(): number | undefined {
    return this.#interval?.ms;
  }

  /**
   * Returns the nonce for the sender's next transaction, allowing for waiting and in-flight transactions. Call this
   * only from the `build` callback of `send`, so that no other transaction can take the same nonce.
   */
  nextNonce(sender: string): bigint {
    const inFlight = [...this.#inFlight.values()].filter((transaction) => transaction.sender === sender);
    return largest(this.mempool.nonceAfter(sender), ...inFlight.map(({ nonce }) => nonce + 1n));
  }

  /**
   * Sends a transaction and returns its hash. `build` creates the transaction and runs inside the serial queue, so
   * concurrent sends cannot pick the same nonce.
   */
  async send(build: () => OutgoingTransaction | Promise<OutgoingTransaction>, caller: Caller): Promise<string> {
    const { answer } = await this.#queue.run(async () => {
      const outgoing = await build();
      if (!this.#usesRelayPath(outgoing)) return { answer: await this.#sendThroughMempool(outgoing) };
      const sent = this.#sendThroughRelay(outgoing.transaction, caller);
      // Returning the `sent` promise itself would block the queue until the transaction has run. With simulated delays
      // (`realistic`) that takes seconds, so wrap the promise in an object, which the queue does not await.
      return { answer: this.parts.realistic ? sent : await sent };
    });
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
   * Like `runExclusive`, for a job that changes the chain or its clock. Afterwards, the relay's caches and transaction
   * pool are rebuilt, because they may be stale.
   */
  changeChain<T>(job: () => T | Promise<T>): Promise<T> {
    return this.runExclusive(() => this.#applyChange(job));
  }

  /**
   * Mines one block with every mempool transaction that can run. Returns the Hedera status of each transaction that was
   * rejected before execution, by hash. Call this only inside `changeChain`.
   */
  async mineBlock(): Promise<Map<string, string>> {
    const { mempool } = this;
    const rejected = new Map<string, string>();
    // Remove transactions from the mempool only after their block exists, so that a client that looks one up always
    // finds it either pending or mined.
    const tried = new Set<Waiting>();
    await this.parts.devnet.mine(async (run) => {
      for (let next = mempool.next(); next; next = mempool.next(tried)) {
        tried.add(next);
        const { status, result } = await run(next);
        if (!result?.run) rejected.set(next.transaction.hash, status);
      }
    });
    mempool.entries = mempool.entries.filter((waiting) => !tried.has(waiting));
    return rejected;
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
    clearTimeout(this.#interval?.timer);
    this.#interval = undefined;
    if (maxMs === 0) return;
    const schedule = (): NodeJS.Timeout => setTimeout(() => void tick(), randomInt(ms, maxMs + 1));
    const tick = async (): Promise<void> => {
      const isCurrent = (): boolean => this.#interval === interval;
      await this.changeChain(async () => isCurrent() && this.mineBlock()).catch((err: unknown) => {
        this.parts.logger.error({ err }, 'Failed to mine a block');
      });
      if (isCurrent()) interval.timer = schedule();
    };
    const interval = (this.#interval = { ms, asAnvil, timer: schedule() });
  }

  /** Stops the miner. Resolves when the queued sends and changes have finished, and rejects any new ones. */
  async stop(): Promise<void> {
    await this.#queue.close();
    this.setInterval(0);
  }

  /**
   * Returns true to submit a transaction as a production relay would, or false to put it in the mempool.
   *
   * A transaction whose nonce is too high goes to the mempool: anvil users expect it to wait, and a production relay
   * would drop it. `realistic` mode imitates a public network, so it makes no such exception.
   */
  #usesRelayPath({ transaction: { sender, nonce }, impersonated }: OutgoingTransaction): boolean {
    // If the nonce is already used, the transaction either repeats a mined one or must fail with "nonce too low". The
    // production code handles both cases, so use that code even when automine is off.
    if (!impersonated && nonce < this.mempool.chainNonce(sender)) return true;
    if (impersonated || !this.#automine || this.mempool.from(sender).length > 0) return false;
    return this.parts.realistic || nonce === this.mempool.chainNonce(sender);
  }

  #sendThroughRelay(transaction: SignedTransaction, caller: Caller): Promise<string> {
    const isNew = transaction.nonce >= this.mempool.chainNonce(transaction.sender);
    const sent = this.parts.relay.current.service
      .send(transaction.raw, caller)
      .finally(() => this.#inFlight.delete(sent));
    this.#inFlight.set(sent, transaction);
    return sent.then((hash) => {
      if (isNew) this.view.arrive(hash);
      if (isNew && !this.parts.realistic) setImmediate(() => this.#prefetchHeadBlock());
      return hash;
    });
  }

  /**
   * Prefetches the latest block. The client will ask for the receipt next, so the relay can build the block while the
   * response with the hash is still on its way.
   */
  #prefetchHeadBlock(): void {
    const { relay, devnet } = this.parts;
    relay.current.chain.blocks.find(BigInt(devnet.head.number)).catch(() => undefined);
  }

  /** Validates a transaction and adds it to the mempool. If automine is on, also mines whatever can run. */
  async #sendThroughMempool({ transaction, impersonated }: OutgoingTransaction): Promise<string> {
    const { config, devnet, relay } = this.parts;
    const { hash, sender, bytes, to } = transaction;
    if (this.mempool.find(hash)) return hash;
    accepted(checkSize(bytes.length, config.SEND_RAW_TRANSACTION_SIZE_LIMIT) ?? checkForm(transaction, config));
    await this.#settle();
    const prices = await relay.current.chain.fees.current();
    const sponsor = sponsors(config, devnet.operator.accountId)(to);
    const terms = accepted(quote(transaction, { prices, sponsor, limits: config }));
    const costs = { costTinybars: terms.senderCostTinybars, maxGasAllowanceTinybars: terms.allowanceTinybars };
    const code = devnet.refusalOf({ ...costs, bytes });
    if (code !== undefined) throw sendError(hash, rejectedWith(code));
    accepted(this.mempool.add({ ...costs, transaction, bytes, impersonated: impersonated ? sender : undefined }));
    this.view.arrive(hash);
    if (!this.#automine || !this.mempool.next()) return hash;
    const status = (await this.#applyChange(() => this.mineBlock())).get(hash);
    if (status !== undefined) throw sendError(hash, rejectedWith(status));
    return hash;
  }

  /** Waits until every transaction already submitted has finished and is visible on the mirror node. */
  async #settle(): Promise<void> {
    const { relay, devnet } = this.parts;
    await Promise.allSettled(this.#inFlight.keys());
    // The caller of a slow transaction may have been answered while the transaction is still in the relay's pool. Wait
    // for the pool to empty, because changing the chain replaces the pool and would lose the transaction.
    while ((await relay.current.pool.counts()).pending > 0) await sleep(SETTLE_POLL_MS);
    await devnet.settle();
  }

  /**
   * Runs a job that changes the chain, then rebuilds the relay's caches and transaction pool, even if the job failed.
   */
  async #applyChange<T>(job: () => T | Promise<T>): Promise<T> {
    try {
      const result = await job();
      // The job may have moved the clock. A paused clock holds the next block's timestamp, so that time has not come yet.
      if (!this.parts.devnet.clock.paused) await this.parts.devnet.runDueSchedules();
      return result;
    } finally {
      this.changeCount++;
      this.mempool.prune();
      await this.parts.relay.forget();
    }
  }
}
