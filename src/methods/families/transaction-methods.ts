import type { Executed } from '../../chain/blocks/blocks.js';
import type { Finding } from '../../chain/transaction-finder.js';
import { ErrorCode, RpcError } from '../../rpc/errors.js';
import { asDated, DatedAnswer } from '../dated-answer.js';
import { method, type Method } from '../method.js';
import { hash } from '../params.js';
import type { ReadParts } from '../read-parts.js';

const fromBlock = (executed: Executed, part: 'transaction' | 'receipt'): DatedAnswer =>
  new DatedAnswer(executed[part], executed.view.lifetime);

export function transactionMethods({ chain, pending }: ReadParts): Method[] {
  // The pool forgets a transaction once the mirror has it. Asked in the other order, both could lack it.
  async function find<T>(hash: string, inPool: () => Promise<T>): Promise<Finding & { queued?: T }> {
    const executed = chain.blocks.heldTransaction(hash);
    if (executed) return { executed };
    const queued = await inPool();
    return { queued, ...(await chain.transactions.find(hash, { signed: Boolean(queued) })) };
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
      name: 'eth_getTransactionReceipt',
      summary: "A transaction's receipt; null until it has one, and error -32003 if it ended without running.",
      params: { hash },
      tier: 2,
      cache: asDated,
      handler: async ({ hash }) => {
        const { executed, queued, rejectedAs } = await find(hash, () => pending.has(hash));
        if (executed) return fromBlock(executed, 'receipt');
        const rejection = await pending.rejection(hash);
        if (rejection) throw rejection;
        // Bytes that are pending again may yet run.
        if (rejectedAs === undefined || queued) return new DatedAnswer(null, 'never');
        throw new RpcError(ErrorCode.transactionRejected, `transaction rejected: ${rejectedAs}`, {
          data: { txHash: hash, hederaStatus: rejectedAs },
        });
      },
    }),
  ];
}
