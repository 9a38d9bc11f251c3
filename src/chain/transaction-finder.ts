import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult } from '../hedera/mirror/contract-records.js';
import type { Meter } from '../hedera/mirror/transport.js';
import { UnavailableError } from '../rpc/errors.js';
import type { Aliases } from './aliases.js';
import type { BlockView } from './blocks/block-view.js';
import type { Blocks, Executed } from './blocks/blocks.js';
import { hasSignature, rebuildTransaction } from './blocks/rebuild-transaction.js';
import type { Head } from './head.js';
import type { Headers } from './headers.js';
import { resultWithNonce } from './signed-results.js';

const MAX_MIRROR_CALLS = 100;

/** The result of looking up a transaction hash. Both members are absent if the mirror node does not know the hash. */
export interface Finding {
  executed?: Executed;
  /** Set if the transaction reached consensus but never ran. `status` is Hedera's name for the reason. */
  rejected?: { status: string; sender: string; nonce: bigint };
}

/** Finds a transaction by its hash, or by its sender and nonce, together with the block in which it ran. */
export class TransactionFinder {
  constructor(
    private readonly parts: {
      mirror: MirrorNodeClient;
      head: Head;
      headers: Headers;
      blocks: Blocks;
      aliases: Aliases;
    },
  ) {}

  /**
   * Finds a transaction by hash. Pass `signed` if the hash is known to belong to an Ethereum transaction. That saves
   * the mirror call that checks whether the hash belongs to a native Hedera token operation.
   */
  async find(hash: string, { signed = false } = {}): Promise<Finding> {
    const held = this.parts.blocks.heldTransaction(hash);
    if (held) return { executed: held };

    const tooLong = (): Error =>
      new UnavailableError('mirror node', `${MAX_MIRROR_CALLS} calls were not enough to find the block of ${hash}`);
    const mirror = this.parts.mirror.limited(MAX_MIRROR_CALLS, tooLong);
    const result = await mirror.contractResult(hash);
    if (result) {
      if (hasRun(result)) return this.#inBlockOf(result, hash, hasSignature(result));
      // This transaction never ran, and has no Ethereum signature: it is a native Hedera call, or was spawned by
      // another transaction. Only Ethereum transactions are reported as rejected, so treat the hash as unknown.
      if (!hasSignature(result)) return {};
      const { from, fields } = await rebuildTransaction(result, { aliases: this.parts.aliases, baseFee: 0n });
      const ran = await this.#earlierRun(mirror, result, { sender: from, nonce: fields.nonce });
      if (ran) return this.#inBlockOf(ran, hash, hasSignature(ran));
      return { rejected: { status: result.result, sender: from, nonce: fields.nonce } };
    }
    if (signed) return {};
    // A native Hedera token operation, such as a transfer, runs outside the EVM. The mirror has logs for it but no
    // contract result, so look for a log with this hash.
    const log = await mirror.firstLog(hash);
    return log ? this.#inBlockOf(log, hash, true) : {};
  }

  /** Finds the executed Ethereum transaction that used one of a sender's nonces. */
  async findByNonce(sender: string, nonce: bigint, meter: Meter): Promise<Finding> {
    const tooLong = (): Error =>
      new UnavailableError('mirror node', `${MAX_MIRROR_CALLS} calls were not enough to find nonce ${nonce}`);
    const mirror = this.parts.mirror.scoped({ meter }).limited(MAX_MIRROR_CALLS, tooLong);
    const account = await mirror.account(sender);
    if (!account || (account.ethereum_nonce ?? 0n) <= nonce) return {};
    // Read the newest block afresh, because the cached one can be older than the account that was just read.
    // A CDN's copy can in turn be older than a block that the relay has already served, so use whichever is newer.
    const { timestamp } = this.parts.head.observe(await mirror.latestBlock());
    const result = await resultWithNonce(mirror, { account, nonce, toNanos: timestamp.to });
    return result ? this.#inBlockOf(result, result.hash, true) : {};
  }

  /**
   * Finds the transaction in the block that contains `record`, a mirror result or log. Pass false as `isShown` if the
   * record may belong to a child of another transaction. Blocks do not list children, so the block is then not rebuilt
   * to look for it.
   */
  async #inBlockOf(record: Parameters<Headers['ofRecord']>[0], hash: string, isShown: boolean): Promise<Finding> {
    const { headers, blocks } = this.parts;
    const header = await headers.ofRecord(record);
    if (!header) return {};
    const findIn = (view: BlockView): Executed | undefined => {
      const transaction = view.transactions.find(({ receipt }) => receipt.transactionHash === hash);
      return transaction && { ...transaction, view };
    };
    const view = await blocks.of(header);
    // A recent block may have been cached before the mirror had all of its transactions, so rebuild the block if the
    // transaction is missing from it.
    const mayBeShort = isShown && typeof view.lifetime === 'object';
    return { executed: findIn(view) ?? (mayBeShort ? findIn(await blocks.rebuild(header)) : undefined) };
  }

  /**
   * Finds an earlier execution of a transaction that the mirror reports as rejected. If a transaction reverts and is
   * then submitted again and rejected, a lookup by hash returns only the rejection. To find the revert, we search
   * the sender's history for the transaction's nonce.
   */
  async #earlierRun(
    mirror: MirrorNodeClient,
    rejected: MirrorContractResult,
    { sender, nonce }: { sender: string; nonce: bigint },
  ): Promise<MirrorContractResult | undefined> {
    const account = await mirror.account(sender);
    if (!account || (account.ethereum_nonce ?? 0n) <= nonce) return undefined;
    const match = await resultWithNonce(mirror, { account, nonce, toNanos: rejected.timestamp });
    return match?.hash === rejected.hash ? match : undefined;
  }
}
