import type { Logger } from 'pino';
import { feeBound } from '../budget/fee-bounds.js';
import type { NetworkFees } from '../chain/network-fees.js';
import { RpcError, unlessUnavailable, UnavailableError } from '../rpc/errors.js';
import { waitAtMost } from '../rpc/with-deadline.js';
import { Delivery, type DeliveryParts, type Fate } from './delivery.js';
import { endingOf, failureFrom, OPERATOR_FAULTS } from './ending-of.js';
import { failureOf, type Ending } from './ending.js';
import { gasTerms } from './gas-terms.js';
import type { HeldQueue } from './held-queue.js';
import { Stopped } from './pacer.js';
import { finish, learnNonce } from './queue-rules.js';
import type { Entry, Flight } from './queue.js';
import type { Queues } from './queues.js';
import { bodyOf, type Step } from './route.js';
import { readSignedTransaction, type SignedTransaction } from './signed-transaction.js';
import type { TransactionIds } from './transaction-ids.js';

/** After a longer wait in the queue, the gas price is checked again. */
const FRESH_MS = 1000;
const STORE_WAIT_MS = 2000;

export interface SubmitterParts extends DeliveryParts {
  queues: Queues;
  ids: TransactionIds;
  fees: Pick<NetworkFees, 'current'>;
  logger: Logger;
  /** Consensus has run a transaction. */
  onExecuted(): void;
}

/** Takes the entry whose turn it is through its steps. All progress is stored, so another replica can go on with it. */
export class Submitter {
  constructor(
    private readonly queue: HeldQueue,
    private readonly parts: SubmitterParts,
  ) {}

  /** `known` saves reading and decoding the transaction again. */
  async submit(first: Entry, known?: SignedTransaction): Promise<void> {
    const transaction = known?.hash === first.hash ? known : await this.#read(first.hash);
    if (transaction instanceof RpcError) return this.#refuse(first, transaction);
    const refusal = first.started ? undefined : await this.#recheckPrice(first, transaction);
    if (refusal) return this.#refuse(first, refusal);

    await this.parts.consensus.connect();
    let entry: Entry | undefined = first;
    while (entry?.steps[0]) entry = await this.#takeStep(entry, entry.steps[0], transaction);
  }

  async #read(hash: string): Promise<SignedTransaction | RpcError> {
    const record = await this.parts.queues.record(hash);
    return record?.state === 'pending'
      ? readSignedTransaction(record.raw)
      : new UnavailableError('Redis', 'it lost the transaction');
  }

  async #recheckPrice(entry: Entry, transaction: SignedTransaction): Promise<RpcError | undefined> {
    const { clock, fees } = this.parts;
    if (clock.now() - entry.admittedAtMs < FRESH_MS) return undefined;
    const prices = await fees.current().catch(unlessUnavailable);
    const terms = prices && gasTerms(transaction, { ...prices, maxAllowanceTinybars: entry.allowanceTinybars });
    return terms instanceof RpcError ? terms : undefined;
  }

  async #refuse(entry: Entry, refusal: RpcError): Promise<void> {
    await this.queue.changeEntry(entry, (stored, queue) => ({
      ended: finish(queue, stored, failureOf(refusal), this.parts.clock.now()),
    }));
  }

  /** Gives the entry as it then stands, or undefined once it has ended. */
  async #takeStep(before: Entry, step: Step, transaction: SignedTransaction): Promise<Entry | undefined> {
    const flight = before.flight ?? (await this.#newFlight(before, step));
    const entry = await this.queue.changeEntry(before, (stored) => {
      stored.started = true;
      stored.flight ??= flight;
      return undefined;
    });
    if (!entry) return undefined;

    const fate = await this.#deliver({ ...entry, flight }, step, transaction, before.flight !== undefined);
    const ending = entry.ending ?? (await this.#endingAfter(step, flight, fate));
    this.#report(entry, step, flight, fate);
    const justRan = ending === 'executed' && !entry.ending;
    if (justRan) this.parts.onExecuted();
    this.queue.noteEnding(entry, ending);

    const after = this.queue.changeEntry(entry, (stored, queue) => {
      if (stored.flight?.transactionId !== flight.transactionId) return undefined;
      delete stored.flight;
      stored.ending = ending;
      // The nonce is used now, though a file may take seconds more to delete.
      if (ending === 'executed') learnNonce(queue, stored.nonce + 1, this.parts.clock.now());
      if (fate.is === 'decided') stored.fileId ??= fate.receipt.fileId;
      if (fate.is === 'refused') stored.refusedIds = [...(stored.refusedIds ?? []), flight.transactionId];
      const needed = ({ operation }: Step): boolean =>
        ending === undefined || (operation === 'FileDeleteTransaction' && stored.fileId !== undefined);
      stored.steps = stored.steps.slice(1).filter(needed);
      if (ending === undefined || stored.steps.length > 0) return undefined;
      return {
        ended: finish(queue, stored, ending, this.parts.clock.now()).map((end) => ({ ...end, raw: transaction.raw })),
      };
    });
    if (justRan) {
      // Its sender may read its nonce next. But it has run whatever becomes of the queue, so the wait is short.
      await waitAtMost(after, STORE_WAIT_MS);
      this.parts.queues.endings.emit(entry.hash, ending);
    }
    return after;
  }

  async #newFlight({ payer }: Entry, { maxFeeTinybars }: Step): Promise<Flight> {
    return {
      transactionId: await this.parts.ids.next(payer),
      nodes: [this.parts.consensus.pickNode([])],
      maxFeeTinybars,
      feeHeldTinybars: feeBound(maxFeeTinybars),
    };
  }

  #deliver(
    entry: Entry & { flight: Flight },
    step: Step,
    transaction: SignedTransaction,
    inherited: boolean,
  ): Promise<Fate> {
    const { sender, gasLimit, offerTinybars } = transaction;
    return new Delivery(this.parts, {
      flight: entry.flight,
      inherited,
      holdId: entry.holdId,
      heldTinybars: entry.heldTinybars,
      body: bodyOf(step, transaction, entry),
      ethereum: step.operation === 'EthereumTransaction' ? { sender, gasLimit, offerTinybars } : undefined,
      save: async (flight, heldTinybars) => {
        try {
          await this.queue.changeEntry(entry, (stored) => void Object.assign(stored, { flight, heldTinybars }));
          return true;
        } catch (error) {
          // If the store has lost the queue, nobody else will find out what became of the transaction.
          if (error instanceof Stopped) return false;
          throw error;
        }
      },
    }).run();
  }

  /** Undefined while an upload goes well. */
  async #endingAfter({ operation }: Step, { transactionId }: Flight, fate: Fate): Promise<Ending | undefined> {
    if (operation !== 'EthereumTransaction') return succeeded(fate) ? undefined : failureFrom(fate);
    for (;;) {
      const ending = await endingOf(fate, transactionId, this.parts.mirror).catch(unlessUnavailable);
      if (ending) return ending;
      await this.parts.pacer.pause(500);
    }
  }

  #report({ hash, fileId }: Entry, { operation }: Step, { transactionId }: Flight, fate: Fate): void {
    const { logger } = this.parts;
    const fields = { hash, transactionId, operation, fate };
    if (fate.is === 'refused' && OPERATOR_FAULTS.has(fate.code ?? '')) {
      logger.error(fields, "The network refuses the payer: check its balance, its key and this machine's clock");
    } else if (operation === 'FileDeleteTransaction' && !succeeded(fate)) {
      logger.warn({ ...fields, fileId }, 'A call data file was not deleted, and stays until it expires');
    } else {
      logger.debug(fields, 'A Hedera transaction ended');
    }
  }
}

function succeeded(fate: Fate): boolean {
  return fate.is === 'decided' && fate.receipt.status === 'SUCCESS';
}
