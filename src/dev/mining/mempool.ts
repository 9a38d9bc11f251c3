import type { Spender } from '../../budget/plans/spending-plan.js';
import type { DirectTransaction, EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import type { DroppedTransaction } from '../../transactions/pending-view.js';
import { failureOf, receiptError, type Failure } from '../../transactions/pool/failure.js';
import { checkFunds, checkReplacement, nonceTooLow } from '../../transactions/precheck/check-queue.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';
import type { SendObserver } from '../../transactions/send-observer.js';
import { boundedMap } from '../../values/bounded-map.js';

const MAX_TRANSACTIONS = 2000;

/** A transaction in the mempool. */
export interface Waiting extends DirectTransaction {
  transaction: SignedTransaction;
  /** The balance that the sender needs to pay for the transaction's gas and value together. */
  costTinybars: bigint;
  /** The most that the transaction can cost the relay, in Hedera's fee and sponsored gas. */
  maxOperatorCostTinybars: bigint;
  /** The spending plans of the HBAR budget to which the relay's cost is charged. */
  spender: Spender;
}

type Ended = Parameters<SendObserver['changed']>[1]['ended'][number];

/** Marks a failure so that `eth_getTransactionReceipt` returns null, as on Ethereum, and not an error. */
const superseded = (reason: RpcError): Failure => ({ ...failureOf(reason), superseded: true });

/**
 * The transactions that are waiting to be mined, in arrival order. This is the development node's transaction pool. A
 * production relay's pool would not do, because it submits each transaction as soon as it can, and would drop its
 * contents as expired when a test moves the clock forward.
 */
export class Mempool {
  /**
   * The waiting transactions. The array is replaced on every change and never mutated, so a snapshot can keep a
   * reference to it.
   */
  entries: readonly Waiting[] = [];

  /** For each transaction that left the mempool without running, the reason. The key is the transaction's hash. */
  readonly dropped = boundedMap<DroppedTransaction>(MAX_TRANSACTIONS);

  /** `onChange` is told of each transaction that arrives or leaves, for the history that the admin API shows. */
  constructor(
    private readonly devnet: Pick<EditableDevnet, 'account' | 'clock'>,
    private readonly onChange: SendObserver['changed'],
  ) {}

  find(hash: string): Waiting | undefined {
    return this.entries.find(({ transaction }) => transaction.hash === hash);
  }

  from(sender: string): Waiting[] {
    return this.entries.filter(({ transaction }) => transaction.sender === sender);
  }

  withNonce(sender: string, nonce: bigint): Waiting | undefined {
    return this.entries.find(({ transaction }) => transaction.sender === sender && transaction.nonce === nonce);
  }

  /** Returns the lowest nonce, starting at `nonce`, that none of the sender's waiting transactions uses. */
  nonceAfter(sender: string, nonce = this.chainNonce(sender)): bigint {
    const taken = new Set(this.from(sender).map(({ transaction }) => transaction.nonce));
    while (taken.has(nonce)) nonce++;
    return nonce;
  }

  chainNonce(sender: string): bigint {
    return this.devnet.account(sender)?.nonce ?? 0n;
  }

  /** Returns the oldest transaction that can run now, because its nonce is the sender's next nonce on the chain. */
  next(skipped?: Pick<ReadonlySet<Waiting>, 'has'>): Waiting | undefined {
    return this.entries.find(
      (each) => !skipped?.has(each) && each.transaction.nonce === this.chainNonce(each.transaction.sender),
    );
  }

  /** Returns the reason why a transaction cannot be added, if there is one. `balanceTinybars` is its sender's. */
  refusalOf(waiting: Waiting, { balanceTinybars: balance }: { balanceTinybars: bigint }): RpcError | undefined {
    const { sender, nonce, offer } = waiting.transaction;
    const sameNonce = this.withNonce(sender, nonce);
    const underpriced = sameNonce && checkReplacement(offer, sameNonce.transaction.offer);
    // Check the balance against this transaction alone, as Hardhat does. Adding the gas limits of the sender's other
    // waiting transactions would refuse too much, because they usually use far less gas than their limits.
    const refusal = underpriced ?? checkFunds({ balance, queued: 0n, cost: waiting.costTinybars });
    if (refusal) return refusal;
    if (!sameNonce && this.entries.length >= MAX_TRANSACTIONS) {
      return refused(`txpool is full: ${MAX_TRANSACTIONS} transactions wait to be mined`);
    }
    return undefined;
  }

  /** Adds a transaction, replacing any waiting transaction with the same sender and nonce. */
  add(waiting: Waiting): void {
    const { sender, nonce, hash } = waiting.transaction;
    const replaced = this.withNonce(sender, nonce);
    const ended = replaced ? [this.#remove(replaced, superseded(refused(`replaced by transaction ${hash}`)))] : [];
    this.entries = [...this.entries, waiting];
    this.dropped.delete(hash);
    this.onChange(sender, { admitted: { hash, nonce: Number(nonce) }, ended });
  }

  /** Removes a transaction that has run, or that will never run because of `failure`. */
  end(waiting: Waiting, failure?: Failure): void {
    this.onChange(waiting.transaction.sender, { ended: [this.#remove(waiting, failure)] });
  }

  /** Removes a transaction at a developer's request. Returns false if it is not waiting. */
  drop(hash: string): boolean {
    const waiting = this.find(hash);
    if (waiting) this.end(waiting, superseded(refused('dropped by anvil_dropTransaction or hardhat_dropTransaction')));
    return waiting !== undefined;
  }

  /** Removes the transactions whose nonce is now below the sender's nonce on the chain, since they can never run. */
  prune(): void {
    for (const waiting of this.entries) {
      const { sender, nonce } = waiting.transaction;
      const next = this.chainNonce(sender);
      if (nonce < next) this.end(waiting, superseded(nonceTooLow(Number(next), Number(nonce))));
    }
  }

  /** Removes a transaction, and keeps the reason of a failure for its receipt. Returns what to tell `onChange`. */
  #remove(waiting: Waiting, failure?: Failure): Ended {
    const { hash, sender, nonce } = waiting.transaction;
    this.entries = this.entries.filter((other) => other !== waiting);
    if (failure) {
      this.dropped.set(hash, {
        error: receiptError(hash, failure),
        superseded: failure.superseded ?? false,
        message: failure.message,
        hederaStatus: failure.hederaStatus,
        droppedAtMs: this.devnet.clock.now(),
        sender,
        nonce,
      });
    }
    const entry = { hash, nonce: Number(nonce), planIds: waiting.spender.plans.map(({ id }) => id) };
    return { entry, outcome: failure ?? 'executed' };
  }
}
