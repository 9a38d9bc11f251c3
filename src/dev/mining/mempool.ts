import type { DirectTransaction, EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { checkFunds, checkReplacement, nonceTooLow } from '../../transactions/precheck/check-queue.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';

const MAX_TRANSACTIONS = 2000;

export interface Waiting extends DirectTransaction {
  transaction: SignedTransaction;
  /** Gas and value. */
  costTinybars: bigint;
}

/**
 * Transactions that wait to be mined, in the order in which they came. The relay's own pool cannot keep them: it sends
 * at once, and drops what has waited for minutes of the network's clock, which a test moves by years.
 */
export class Mempool {
  /** Never changed in place, so a snapshot can keep it. */
  entries: readonly Waiting[] = [];

  constructor(private readonly devnet: Pick<EditableDevnet, 'account'>) {}

  find(hash: string): Waiting | undefined {
    return this.entries.find(({ transaction }) => transaction.hash === hash);
  }

  from(sender: string): Waiting[] {
    return this.entries.filter(({ transaction }) => transaction.sender === sender);
  }

  /** The first nonce from `nonce` on that none of the sender's has. */
  nonceAfter(sender: string, nonce = this.chainNonce(sender)): bigint {
    const taken = new Set(this.from(sender).map(({ transaction }) => transaction.nonce));
    while (taken.has(nonce)) nonce++;
    return nonce;
  }

  chainNonce(sender: string): bigint {
    return this.devnet.account(sender)?.nonce ?? 0n;
  }

  /** The oldest that has its sender's next nonce. */
  next(skipped?: ReadonlySet<Waiting>): Waiting | undefined {
    return this.entries.find(
      (each) => !skipped?.has(each) && each.transaction.nonce === this.chainNonce(each.transaction.sender),
    );
  }

  /** Gives the refusal, if there is one, in the words of the relay's own prechecks. */
  add(waiting: Waiting): RpcError | undefined {
    const { sender, nonce, offer } = waiting.transaction;
    const { balance = 0n, nonce: next = 0n } = this.devnet.account(sender) ?? {};
    if (nonce < next) return nonceTooLow(Number(next), Number(nonce));
    const rival = this.from(sender).find(({ transaction }) => transaction.nonce === nonce);
    const underpriced = rival && checkReplacement(offer, rival.transaction.offer);
    // As in Hardhat, each is judged alone: most of the gas that the earlier ones ask for will not be charged.
    const refusal = underpriced ?? checkFunds({ balance, queued: 0n, cost: waiting.costTinybars });
    if (refusal) return refusal;
    if (!rival && this.entries.length >= MAX_TRANSACTIONS) {
      return refused(`txpool is full: ${MAX_TRANSACTIONS} transactions wait to be mined`);
    }
    this.entries = [...this.entries.filter((other) => other !== rival), waiting];
    return undefined;
  }

  remove(waiting: Waiting): void {
    this.entries = this.entries.filter((other) => other !== waiting);
  }

  /** Drops those whose nonce has been used or skipped. */
  prune(): void {
    this.entries = this.entries.filter(({ transaction }) => transaction.nonce >= this.chainNonce(transaction.sender));
  }
}
