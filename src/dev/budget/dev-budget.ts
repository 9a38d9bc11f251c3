// This folder applies the HBAR budget on the development node. `DevBudget` reserves and records the fee of each mined
// transaction, and `RewindableLedger` takes spending back when the chain is reverted. `no-budget.ts` is used instead
// when no budget is set.

import { randomInt } from 'node:crypto';
import { Registry } from 'prom-client';
import { createBudget, type Budget } from '../../budget/create-budget.js';
import type { Spend } from '../../budget/hbar-limit-service.js';
import { lossRiskOf } from '../../budget/loss-risk.js';
import type { CacheService } from '../../cache/cache-service.js';
import { Caches } from '../../cache/caches.js';
import type { DirectTransaction, EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import type { Entry } from '../../devnet/ledger/records.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorWatcher } from '../../hedera/progress/mirror-watcher.js';
import { msOf, NANOS_PER_MS } from '../../hedera/timestamp.js';
import { formatTransactionId } from '../../hedera/transaction-id.js';
import type { RpcError } from '../../rpc/errors.js';
import type { Base } from '../../wiring/chain-parts.js';
import type { Waiting } from '../mining/mempool.js';
import { RewindableLedger } from './rewindable-ledger.js';

interface Parts extends Pick<Base, 'config' | 'runtime' | 'observer'> {
  devnet: EditableDevnet;
  mirror: MirrorNodeClient;
  watcher: MirrorWatcher;
}

/** Gives every rebuilt budget the same stores, so that the spending plans from the admin API are not lost. */
class LastingCaches extends Caches {
  readonly #opened = new Map<string, CacheService>();

  override open(name: string, size: { maxBytes: number }): CacheService {
    const cache = this.#opened.get(name) ?? super.open(name, size);
    this.#opened.set(name, cache);
    return cache;
  }
}

/**
 * The HBAR budget of a development node, which caps what the relay spends on transaction fees. It differs from a
 * production relay's budget in two ways:
 * - A fee is counted as soon as its transaction has run, so the limits work the same in every mining mode.
 * - Reverting the chain also refunds the fees of the reverted transactions.
 */
export class DevBudget {
  /** The start time of the chain's first block. If this time changes, the whole chain has been replaced. */
  readonly #chainStart: bigint;

  private constructor(
    readonly budget: Budget,
    private readonly ledger: RewindableLedger,
    private readonly caches: LastingCaches,
    private readonly parts: Parts,
  ) {
    this.#chainStart = parts.devnet.ledger.blocks.first.from;
  }

  /**
   * Opens the budget. It takes over the plans of `previous`, and the fees of the transactions that the chain still has.
   */
  static async open(parts: Parts, previous?: DevBudget): Promise<DevBudget> {
    const { config, runtime, devnet } = parts;
    // Before the ledger allows any spending, it waits for the mirror node to reach the time in the last argument. Pass
    // the newest block's time: an idle devnet mines no blocks, so its mirror would never reach the current time.
    const ledger = new RewindableLedger(config.HBAR_RATE_LIMIT_DURATION, runtime.clock, 0, devnet.head.endMs);
    const payer = devnet.operator.accountId;
    // If another chain has replaced the previous one, copy nothing. The budget reads that chain's fees from its mirror.
    if (previous && previous.#chainStart === devnet.ledger.blocks.first.from) {
      await ledger.copyFees(previous.ledger, { payer, untilNanos: devnet.mark().time });
    }
    const caches = previous?.caches ?? new LastingCaches(undefined, { ...runtime, registry: new Registry() });
    // Don't repeat the budget's startup messages after each revert.
    const logger = previous ? runtime.logger.child({}, { level: 'silent' }) : runtime.logger;
    const budget = await createBudget({ ...parts, runtime: { ...runtime, logger }, caches }, ledger);
    return new DevBudget(budget, ledger, caches, parts);
  }

  /** Whether any transaction has budget reserved, because its fee has not been counted yet. */
  async hasUncountedFees(): Promise<boolean> {
    return (await this.ledger.status()).openHolds > 0;
  }

  /**
   * Reserves a transaction's highest possible cost, calls `run`, and counts the real fee. If the budget has no room for
   * the transaction, returns the refusal and does not call `run`.
   */
  async pay(waiting: Waiting, run: (transaction: DirectTransaction) => Promise<Entry>): Promise<Entry | RpcError> {
    const { devnet, observer } = this.parts;
    const { spending } = this.budget;
    const payer = devnet.operator.accountId;
    // The budget finds a reservation by Hedera's transaction id, which is the payer and a time in the recent past. The
    // random part keeps ids apart while the clock is paused.
    const validStart = BigInt(devnet.clock.now()) * NANOS_PER_MS - BigInt(randomInt(1, 1e9));
    const id = formatTransactionId(payer, validStart);
    const spend = await this.#spendOf(waiting, id);
    const startedMs = performance.now();
    const { refusal } = await spending.waitAndHold(spend, 0);
    observer.held?.(spend, { startedMs, refused: refusal !== undefined });
    if (refusal) {
      refusal.count();
      return refusal.error;
    }

    const entry = await run({ ...waiting, validStart }).catch(async (error: unknown) => {
      await spending.release(id, id);
      throw error;
    });
    await this.#countFee(id, entry);
    return entry;
  }

  async #spendOf({ transaction, spender, ...costs }: Waiting, id: string): Promise<Spend> {
    const { sender, hash, bytes, gasLimit, offerTinybars } = transaction;
    const ethereum = { sender, gasLimit, offerTinybars };
    return {
      id,
      amountTinybars: costs.maxOperatorCostTinybars,
      closed: true,
      attempt: { transactionId: id, operation: 'EthereumTransaction', nodes: 1, ethereum },
      // An admin may have changed the spending plans while the transaction waited to be mined.
      spender: await this.budget.spending.refreshed(spender),
      sender,
      ethereumHash: hash,
      risk: lossRiskOf({ bytes: bytes.length, sponsored: costs.maxGasAllowanceTinybars > 0n }),
    };
  }

  async #countFee(transactionId: string, { timestamp, status, payerDebit = 0n }: Entry): Promise<void> {
    const [hold] = await this.ledger.holdsOf([transactionId]);
    if (!hold) throw new Error(`The budget has no reservation for transaction ${transactionId}`);
    const { ethereumHash, sender, tier, planIds, keyId } = hold.owner;
    const charge = {
      timeMs: msOf(timestamp),
      ethereumHash,
      transactionId,
      operation: 'EthereumTransaction' as const,
      status,
      amountTinybars: payerDebit,
      sender,
      tier,
      planId: planIds[0] ?? '',
      keyId,
    };
    await this.ledger.book(this.parts.devnet.operator.accountId, {
      fromNanos: timestamp,
      toNanos: timestamp,
      amountTinybars: payerDebit,
      held: { hold, charge, decided: true },
    });
    this.parts.observer.charged(charge);
  }
}
