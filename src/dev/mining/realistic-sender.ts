import { setTimeout as sleep } from 'node:timers/promises';
import type { Caller } from '../../rpc/caller.js';
import type { DroppedTransaction } from '../../transactions/pending-view.js';
import type { PoolView, Split } from '../../transactions/pool/pool-view.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';
import { largest } from '../../values/bigints.js';
import type { RelayParts } from '../relay-parts.js';
import { MempoolView, type ByNonce } from './mempool-view.js';
import type { Mempool } from './mempool.js';

// A realistic node imitates a public network, so it hands its transactions to the production relay's own send path.
// Only that kind of node uses this file.

const POLL_MS = 20;

/** Sends transactions with the production relay's code, and tracks them until they have finished. */
export class RealisticSender {
  /** The transactions whose callers have no response yet. */
  readonly #inFlight = new Map<Promise<string>, SignedTransaction>();

  constructor(private readonly relay: RelayParts) {}

  send(transaction: SignedTransaction, caller: Caller): Promise<string> {
    const sent = this.relay.production.service.send(transaction.raw, caller).finally(() => this.#inFlight.delete(sent));
    this.#inFlight.set(sent, transaction);
    return sent;
  }

  /** Returns the nonce after the sender's transactions that have not run yet, or `chainNonce` if it has none. */
  async nonceAfter(sender: string, chainNonce: bigint): Promise<bigint> {
    // Look in both places. A transaction that is still being checked is not in the production pool yet, and a slow
    // transaction stays in that pool after its caller has been answered.
    const own = [...this.#inFlight.values()].filter((transaction) => transaction.sender === sender);
    const afterPool = await this.relay.production.view.nextNonce(sender, () => Promise.resolve(chainNonce));
    return largest(afterPool, ...own.map(({ nonce }) => nonce + 1n));
  }

  /** Waits until every transaction has run, and the HBAR budget has counted its fee. */
  async finish(): Promise<void> {
    const { production, current } = this.relay;
    await Promise.allSettled(this.#inFlight.keys());
    // The caller of a slow transaction may have been answered while the transaction is still waiting for its turn.
    while ((await production.view.counts()).pending > 0) await sleep(POLL_MS);
    while (await current.devBudget?.hasUncountedFees()) await sleep(POLL_MS);
  }
}

/** Shows the transactions that are on their way to consensus, as well as those that wait to be mined. */
export class RealisticView extends MempoolView {
  constructor(
    mempool: Mempool,
    private readonly relay: RelayParts,
  ) {
    super(mempool);
  }

  override nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return super.nextNonce(sender, () => this.#sent.nextNonce(sender, mirrorNonce));
  }

  override consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return this.#sent.consensusNonce(sender, mirrorNonce);
  }

  override async transaction(hash: string): Promise<object | undefined> {
    return (await super.transaction(hash)) ?? this.#sent.transaction(hash);
  }

  override async transactionWithNonce(sender: string, nonce: bigint): Promise<object | undefined> {
    return (await super.transactionWithNonce(sender, nonce)) ?? this.#sent.transactionWithNonce(sender, nonce);
  }

  override async has(hash: string): Promise<boolean> {
    return (await super.has(hash)) || this.#sent.has(hash);
  }

  override async dropped(hash: string): Promise<DroppedTransaction | undefined> {
    return (await super.dropped(hash)) ?? this.#sent.dropped(hash);
  }

  override async counts(): Promise<Split<number>> {
    return super.counts(await this.#sent.counts());
  }

  override async contentFrom(sender: string): Promise<Split<ByNonce>> {
    return super.contentFrom(sender, await this.#sent.contentFrom(sender));
  }

  override async content(): Promise<Split<Record<string, ByNonce>>> {
    return super.content(await this.#sent.content());
  }

  get #sent(): PoolView {
    return this.relay.production.view;
  }
}
