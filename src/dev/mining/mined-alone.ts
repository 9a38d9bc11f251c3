import type { ReceiptJson } from '../../chain/blocks/block-json.js';
import { bloomOf } from '../../chain/blocks/bloom.js';
import type { Entry } from '../../devnet/ledger/records.js';
import { hash32 } from '../../hedera/mirror/fields.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { quantity, toHex } from '../../rpc/hex.js';
import { transactionJson, type Inclusion } from '../../rpc/transaction-json.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';
import { smallest } from '../../values/bigints.js';
import type { Waiting } from './mempool.js';

/**
 * A fast path for a successful call that is alone in its block. Tests ask for a receipt right after sending, and the
 * relay would build the whole block from the mirror node to answer. This class builds the same receipt and transaction
 * directly from the devnet's record. Harder cases, such as a call to a system contract, take the relay's usual path.
 */
export class MinedAlone {
  readonly #inclusion: Inclusion;

  private constructor(
    private readonly signed: SignedTransaction,
    private readonly entry: Entry,
  ) {
    const { block, result } = entry;
    this.#inclusion = {
      blockHash: hash32.parse(block.hash),
      blockNumber: BigInt(block.number),
      blockTimestamp: block.from / NANOS_PER_SECOND,
      transactionIndex: 0,
      effectiveGasPrice: smallest(signed.offer, (result?.run?.price ?? 0n) * WEIBARS_PER_TINYBAR),
    };
  }

  /** Returns undefined if the transaction is too complex for this fast path. Its block must be closed. */
  static of({ transaction: signed, impersonated }: Waiting, entry: Entry): MinedAlone | undefined {
    const isSimple = entry.status === 'SUCCESS' && signed.to !== null && entry.block.count === 1;
    // Exclude impersonated senders. Their `from` may be a zero-padded account number, and the relay would show the
    // account's own EVM address instead.
    return isSimple && !impersonated ? new MinedAlone(signed, entry) : undefined;
  }

  get hash(): string {
    return this.signed.hash;
  }

  transaction(): object {
    return transactionJson(this.signed, { hash: this.hash, from: this.signed.sender }, this.#inclusion);
  }

  async receipt(): Promise<ReceiptJson> {
    const { blockHash, blockNumber, blockTimestamp, effectiveGasPrice } = this.#inclusion;
    const { result } = this.entry;
    const gasUsed = quantity(result?.run?.gasUsed ?? 0n);
    const place = {
      blockHash,
      blockNumber: quantity(blockNumber),
      transactionHash: this.hash,
      transactionIndex: '0x0',
    };
    const logs = (result?.logs ?? []).map(({ address, topics, data, index }) => ({
      address,
      topics,
      data: toHex(data),
      ...place,
      blockTimestamp: quantity(blockTimestamp),
      logIndex: quantity(index),
      removed: false as const,
    }));
    return {
      ...place,
      type: quantity(this.signed.type),
      status: '0x1',
      from: this.signed.sender,
      to: this.signed.to,
      contractAddress: null,
      gasUsed,
      cumulativeGasUsed: gasUsed,
      effectiveGasPrice: quantity(effectiveGasPrice),
      logs,
      logsBloom: await bloomOf(logs),
    };
  }
}
