import type { Executed } from '../../chain/blocks/blocks.js';
import type { Finding } from '../../chain/transaction-finder.js';
import type { DroppedTransaction } from '../../transactions/pending-view.js';
import { receiptError, rejectedWith } from '../../transactions/pool/failure.js';
import { asDated, DatedAnswer } from '../dated-answer.js';
import { method, type Method } from '../method.js';
import { address, hash, uint } from '../params.js';
import type { ReadParts } from '../read-parts.js';

const fromBlock = (executed: Executed, part: 'transaction' | 'receipt'): DatedAnswer =>
  new DatedAnswer(executed[part], executed.view.lifetime);

export function transactionMethods({ config, chain, pending }: ReadParts): Method[] {
  // Ask the relay's transaction pool before the mirror. The pool forgets a transaction after the mirror has it, so in
  // the other order a transaction could move between the two lookups and be missed by both.
  async function find<T>(hash: string, inPool: () => Promise<T>): Promise<Finding & { queued?: T }> {
    const executed = chain.blocks.heldTransaction(hash);
    if (executed) return { executed };
    const queued = await inPool();
    return { queued, ...(await chain.transactions.find(hash, { signed: Boolean(queued) })) };
  }

  /**
   * Whether another transaction has taken this transaction's nonce. If so, the receipt must be null, as on Ethereum,
   * and not an error: ethers and viem rely on that to follow a speed-up or a cancellation.
   */
  async function isSuperseded({ superseded, sender, nonce }: Omit<DroppedTransaction, 'message'>): Promise<boolean> {
    if (superseded || sender === undefined || nonce === undefined) return superseded;
    return (await pending.consensusNonce(sender, () => chain.accounts.nonce(sender))) > nonce;
  }

  return [
    method({
      name: 'eth_getTransactionByHash',
      summary: 'A transaction, executed or still pending.',
      params: { hash },
      tier: 2,
      cache: asDated,
      handler: async ({ hash }) => {
        const { executed, queued } = await find(hash, () => pending.transaction(hash));
        return executed ? fromBlock(executed, 'transaction') : new DatedAnswer(queued, 'never');
      },
    }),
    method({
      name: 'eth_getTransactionBySenderAndNonce',
      summary: "The transaction that used one of a sender's nonces, or the queued one that will use it.",
      params: { sender: address, nonce: uint(64) },
      tier: 2,
      weight: 5,
      metered: true,
      cache: asDated,
      handler: async ({ sender, nonce }, { meter }) => {
        const queued = await pending.transactionWithNonce(sender, nonce);
        const { executed } = await chain.transactions.findByNonce(sender, nonce, meter);
        return executed ? fromBlock(executed, 'transaction') : new DatedAnswer(queued, 'never');
      },
    }),
    method({
      name: 'eth_getTransactionReceipt',
      summary:
        "A transaction's receipt; null until it has one or if it was replaced, and error -32003 if it was dropped.",
      params: { hash },
      tier: 2,
      cache: asDated,
      handler: async ({ hash }) => {
        const { executed, queued, rejected } = await find(hash, () => pending.has(hash));
        if (executed) return fromBlock(executed, 'receipt');
        // A pending transaction may still run, even if the mirror shows that an earlier attempt was rejected.
        if (queued || !config.TX_STATUS_TRACING) return new DatedAnswer(null, 'never');
        const dropped =
          (await pending.dropped(hash)) ??
          (rejected && { ...rejected, error: receiptError(hash, rejectedWith(rejected.status)), superseded: false });
        if (dropped && !(await isSuperseded(dropped))) throw dropped.error;
        return new DatedAnswer(null, 'never');
      },
    }),
  ];
}
