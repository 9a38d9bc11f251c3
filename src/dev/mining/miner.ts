import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Config } from '../../config/load-config.js';
import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { largest } from '../../rpc/bigints.js';
import type { Caller } from '../../rpc/caller.js';
import { accepted } from '../../rpc/errors.js';
import { rejectedWith, sendError } from '../../transactions/pool/failure.js';
import { checkForm, checkSize } from '../../transactions/precheck/check-form.js';
import { sponsors } from '../../transactions/precheck/gas-terms.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';
import { quote } from '../../transactions/submit/quote.js';
import type { RelayParts } from '../relay-parts.js';
import { MempoolView } from './mempool-view.js';
import { Mempool, type Waiting } from './mempool.js';
import { Turns } from './turns.js';

const SETTLE_POLL_MS = 20;

interface Parts {
  config: Config;
  devnet: EditableDevnet;
  relay: RelayParts;
  logger: Logger;
  /** Consensus takes seconds, so sends do not wait for each other. */
  realistic: boolean;
  /** The interval at the start. With zero it starts with automine. */
  blockTimeMs: number;
}

export interface Outgoing {
  transaction: SignedTransaction;
  /** It has no signature. */
  impersonated?: boolean;
}

/** Decides when a transaction runs, and keeps sends apart from changes to the chain. */
export class Miner {
  readonly mempool: Mempool;
  readonly view: MempoolView;
  /** How often the chain or its clock has been changed, other than by an ordinary send. */
  changes = 0;
  #automine: boolean;
  readonly #turns = new Turns();
  /** What the relay's ordinary path has not answered yet. */
  readonly #inFlight = new Map<Promise<string>, SignedTransaction>();
  #interval?: { ms: number; asAnvil: boolean; timer: NodeJS.Timeout };

  constructor(private readonly parts: Parts) {
    this.#automine = parts.blockTimeMs === 0;
    this.mempool = new Mempool(parts.devnet);
    this.view = new MempoolView(this.mempool, () => parts.relay.current.pool);
  }

  get minesAtOnce(): boolean {
    return this.#automine && !this.parts.realistic;
  }

  get intervalMs(): number | undefined {
    return this.#interval?.ms;
  }

  /** The nonce for a transaction that is being made in its turn. */
  nextNonce(sender: string): bigint {
    const own = [...this.#inFlight.values()].filter((transaction) => transaction.sender === sender);
    return largest(this.mempool.nonceAfter(sender), ...own.map(({ nonce }) => nonce + 1n));
  }

  /** Gives the hash. `make` runs in the transaction's turn, so no other takes its nonce. */
  async send(make: () => Outgoing | Promise<Outgoing>, caller: Caller): Promise<string> {
    const { answer } = await this.#turns.take(async () => {
      const outgoing = await make();
      if (!this.#isOrdinary(outgoing)) return { answer: await this.#sendDirectly(outgoing) };
      const sent = this.#sendThroughRelay(outgoing.transaction, caller);
      return { answer: this.parts.realistic ? sent : await sent };
    });
    return answer;
  }

  /** Runs `job` once all earlier sends have their blocks, and before any later one begins. */
  whileStill<T>(job: () => T | Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      await this.#settle();
      return job();
    });
  }

  /** The same, for a job that changes the chain or its clock. The relay then forgets what it knew. */
  change<T>(job: () => T | Promise<T>): Promise<T> {
    return this.whileStill(() => this.#changing(job));
  }

  /** Mines a block of all that can run. Call it only inside `change`. Gives the status of each that was rejected. */
  async mineBlock(): Promise<Map<string, string>> {
    const { mempool } = this;
    const rejected = new Map<string, string>();
    // They leave the mempool only once their block is there, so that a client always finds them in one or the other.
    const tried = new Set<Waiting>();
    await this.parts.devnet.mine(async (run) => {
      for (let next = mempool.next(); next; next = mempool.next(tried)) {
        tried.add(next);
        const status = await run(next);
        if (status !== undefined) rejected.set(next.transaction.hash, status);
      }
    });
    mempool.entries = mempool.entries.filter((waiting) => !tried.has(waiting));
    return rejected;
  }

  /** Mines as the node's options say. */
  resetMode(): void {
    const { blockTimeMs } = this.parts;
    this.setInterval(blockTimeMs, { asAnvil: true });
    this.#automine = blockTimeMs === 0;
  }

  setAutomine(enabled: boolean): void {
    if (enabled && this.#interval?.asAnvil) this.setInterval(0);
    this.#automine = enabled;
  }

  /** Under automine, mines what has been waiting and can now run. Call it only inside `change`. */
  async mineWhatIsDue(): Promise<void> {
    if (this.#automine && this.mempool.next()) await this.mineBlock();
  }

  /**
   * Zero stops it. With `mostMs`, each pause is a random one between the two. anvil has one mode at a time, where
   * Hardhat has two switches.
   */
  setInterval(ms: number, { mostMs = ms, asAnvil = false } = {}): void {
    if (asAnvil) this.#automine = false;
    clearTimeout(this.#interval?.timer);
    this.#interval = undefined;
    if (mostMs === 0) return;
    const schedule = (): NodeJS.Timeout => setTimeout(() => void tick(), randomInt(ms, mostMs + 1));
    const tick = async (): Promise<void> => {
      const isCurrent = (): boolean => this.#interval === interval;
      await this.change(async () => isCurrent() && this.mineBlock()).catch((err: unknown) => {
        this.parts.logger.error({ err }, 'A block was not mined');
      });
      if (isCurrent()) interval.timer = schedule();
    };
    const interval = (this.#interval = { ms, asAnvil, timer: schedule() });
  }

  /** Resolves once the change that is under way has ended. Later ones are refused. */
  async stop(): Promise<void> {
    await this.#turns.close();
    this.setInterval(0);
  }

  /** The relay's pool would drop one behind a missing nonce, where anvil's users expect it to wait. */
  #isOrdinary({ transaction: { sender, nonce }, impersonated }: Outgoing): boolean {
    // A repeat, or a nonce that is too low, gets its answer from the relay in any mode.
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
      if (isNew && !this.parts.realistic) setImmediate(() => this.#readHead());
      return hash;
    });
  }

  /** The caller will ask for the receipt next, and its block can be built while the hash is on its way. */
  #readHead(): void {
    const { relay, devnet } = this.parts;
    relay.current.chain.blocks.find(BigInt(devnet.head.number)).catch(() => undefined);
  }

  async #sendDirectly({ transaction, impersonated }: Outgoing): Promise<string> {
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
    const status = (await this.#changing(() => this.mineBlock())).get(hash);
    if (status !== undefined) throw sendError(hash, rejectedWith(status));
    return hash;
  }

  async #settle(): Promise<void> {
    const { relay, devnet } = this.parts;
    await Promise.allSettled(this.#inFlight.keys());
    // A slow send is answered while it is still in the relay's pool, which a change would forget.
    while ((await relay.current.pool.counts()).pending > 0) await sleep(SETTLE_POLL_MS);
    await devnet.settle();
  }

  async #changing<T>(job: () => T | Promise<T>): Promise<T> {
    try {
      return await job();
    } finally {
      this.changes++;
      this.mempool.prune();
      await this.parts.relay.forget();
    }
  }
}
