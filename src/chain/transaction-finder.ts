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

/** What the mirror knows about a hash. Both members are absent if the mirror does not know the hash. */
export interface Finding {
  executed?: Executed;
  /** Set if the transaction reached consensus but never ran. `status` is Hedera's name for the reason. */
  rejected?: { status: string; sender: string; nonce: bigint };
}

/** Finds a transaction by its hash, together with the block in which it ran. */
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
      if (hasRun(result)) return this.#inBlockOf(result, hash, hasSignature(result));
      // A result without a signature is a child record or a native call, and not a rejected Ethereum transaction.
      if (!hasSignature(result)) return {};
      const { from, fields } = await rebuildTransaction(result, { aliases: this.parts.aliases, baseFee: 0n });
      const ran = await this.#earlierRun(mirror, result, { sender: from, nonce: fields.nonce });
      if (ran) return this.#inBlockOf(ran, hash, hasSignature(ran));
      return { rejected: { status: result.result, sender: from, nonce: fields.nonce } };
    }
    if (signed) return {};
    // A native token operation leaves logs, and no result.
    const log = await mirror.firstLog(hash);
    return log ? this.#inBlockOf(log, hash, true) : {};
  }

  /** Looks the hash up in the record's block. `isShown` is false for a child record, which its block does not list. */
  async #inBlockOf(record: Parameters<Headers['ofRecord']>[0], hash: string, isShown: boolean): Promise<Finding> {
    const { headers, blocks } = this.parts;
    const header = await headers.ofRecord(record);
    if (!header) return {};
    const findIn = (view: BlockView): Executed | undefined => {
      const transaction = view.transactions.find(({ receipt }) => receipt.transactionHash === hash);
      return transaction && { ...transaction, view };
    };
    const view = await blocks.of(header);
    // A block that is not final yet may have been cached before the mirror had all of its records, so rebuild it.
    const mayBeShort = isShown && typeof view.lifetime === 'object';
    return { executed: findIn(view) ?? (mayBeShort ? findIn(await blocks.rebuild(header)) : undefined) };
  }

  /**
   * Finds an earlier run of a rejected transaction. Unless a transaction succeeded, the mirror answers its hash with the
   * newest record, so a replay hides a revert. A sender's nonces rise with time, so a binary search finds the run.
   */
  async #earlierRun(
    mirror: MirrorNodeClient,
    rejected: MirrorContractResult,
    { sender, nonce }: { sender: string; nonce: bigint },
  ): Promise<MirrorContractResult | undefined> {
    const account = await mirror.account(sender);
    if (!account || (account.ethereum_nonce ?? 0n) <= nonce) return undefined;

    const created = account.created_timestamp ?? (await mirror.earliestBlock()).timestamp.from;
    let [low, high] = [created, rejected.timestamp];
    for (let probe = high; low <= high; probe = (low + high) / 2n) {
      const page = await signedResults(mirror, {
        from: account.account,
        fromNanos: low,
        toNanos: probe,
        order: 'desc',
      });
      const match = page.find((result) => result.nonce === nonce);
      if (match) return match.hash === rejected.hash ? match : undefined;
      const oldest = page.at(-1);
      if (oldest && (oldest.nonce ?? 0n) > nonce) high = oldest.timestamp - 1n;
      else low = probe + 1n;
    }
    return undefined;
  }
}
