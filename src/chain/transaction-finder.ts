import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult } from '../hedera/mirror/contract-records.js';
import { UnavailableError } from '../rpc/errors.js';
import type { Aliases } from './aliases.js';
import type { BlockView } from './blocks/block-view.js';
import type { Blocks, Executed } from './blocks/blocks.js';
import { hasSignature, rebuildTransaction } from './blocks/rebuild-transaction.js';
import type { Headers } from './headers.js';
import { signedResults } from './signed-results.js';

const MAX_MIRROR_CALLS = 100;

/** Neither member is there for a hash that the mirror does not know. */
export interface Finding {
  executed?: Executed;
  /** Hedera's status, where the transaction reached consensus and never ran. */
  rejectedAs?: string;
}

/** Finds the block in which a hash ran. */
export class TransactionFinder {
  constructor(
    private readonly parts: { mirror: MirrorNodeClient; headers: Headers; blocks: Blocks; aliases: Aliases },
  ) {}

  /** `signed` says that the hash is known to be an Ethereum transaction's, which saves a mirror call. */
  async find(hash: string, { signed = false } = {}): Promise<Finding> {
    const held = this.parts.blocks.heldTransaction(hash);
    if (held) return { executed: held };

    const tooLong = (): Error =>
      new UnavailableError('mirror node', `${MAX_MIRROR_CALLS} calls did not settle where ${hash} ran`);
    const mirror = this.parts.mirror.limited(MAX_MIRROR_CALLS, tooLong);
    const result = await mirror.contractResult(hash);
    if (result) {
      const ran = hasRun(result) ? result : await this.#earlierRun(mirror, result);
      if (ran) return this.#inBlockOf(ran, hash, hasSignature(ran));
      // A hash can also lead to a child record, or a native call. Neither is a transaction that was rejected.
      return hasSignature(result) ? { rejectedAs: result.result } : {};
    }
    if (signed) return {};
    // A native token operation leaves logs, and no result.
    const log = await mirror.firstLog(hash);
    return log ? this.#inBlockOf(log, hash, true) : {};
  }

  /** `isShown` says that the record's block must hold it, which a child record's does not. */
  async #inBlockOf(record: Parameters<Headers['ofRecord']>[0], hash: string, isShown: boolean): Promise<Finding> {
    const { headers, blocks } = this.parts;
    const header = await headers.ofRecord(record);
    if (!header) return {};
    const findIn = (view: BlockView): Executed | undefined => {
      const transaction = view.transactions.find(({ receipt }) => receipt.transactionHash === hash);
      return transaction && { ...transaction, view };
    };
    const view = await blocks.of(header);
    // A view that is kept only until its block settles may be from before the mirror had all of it.
    const mayBeShort = isShown && typeof view.lifetime === 'object';
    return { executed: findIn(view) ?? (mayBeShort ? findIn(await blocks.rebuild(header)) : undefined) };
  }

  /**
   * Unless it succeeded, the mirror answers a hash with its newest record, so a replay hides a revert. A sender's
   * nonces rise with time, which lets a bisection find the one transaction that used this nonce.
   */
  async #earlierRun(
    mirror: MirrorNodeClient,
    rejected: MirrorContractResult,
  ): Promise<MirrorContractResult | undefined> {
    if (!hasSignature(rejected)) return undefined;
    const { from, fields } = await rebuildTransaction(rejected, { aliases: this.parts.aliases, baseFee: 0n });
    const account = await mirror.account(from);
    if (!account || (account.ethereum_nonce ?? 0n) <= fields.nonce) return undefined;

    const created = account.created_timestamp ?? (await mirror.earliestBlock()).timestamp.from;
    let [low, high] = [created, rejected.timestamp];
    for (let probe = high; low <= high; probe = (low + high) / 2n) {
      const page = await signedResults(mirror, {
        from: account.account,
        fromNanos: low,
        toNanos: probe,
        order: 'desc',
      });
      const match = page.find(({ nonce }) => nonce === fields.nonce);
      if (match) return match.hash === rejected.hash ? match : undefined;
      const oldest = page.at(-1);
      if (oldest && (oldest.nonce ?? 0n) > fields.nonce) high = oldest.timestamp - 1n;
      else low = probe + 1n;
    }
    return undefined;
  }
}
