import type { BudgetRefusal, Funds } from '../budget/hbar-limit-service.js';
import { InFlight } from '../cache/in-flight.js';
import type { Prices } from '../chain/fees/network-fees.js';
import type { Config } from '../config/load-config.js';
import type { MirrorAccount } from '../hedera/mirror/ledger-records.js';
import type { Caller } from '../rpc/caller.js';
import { accepted, UnavailableError, type RpcError } from '../rpc/errors.js';
import { withDeadline } from '../rpc/with-deadline.js';
import { awaitOutcome } from './pool/await-outcome.js';
import { failureOf, sendError } from './pool/failure.js';
import type { Entry } from './pool/queue.js';
import { checkAccounts } from './precheck/check-accounts.js';
import { checkForm, checkSize, type FormLimits } from './precheck/check-form.js';
import { nonceTooLow } from './precheck/check-queue.js';
import { readSignedTransaction, type SignedTransaction } from './precheck/signed-transaction.js';
import { usedItsNonce } from './precheck/used-its-nonce.js';
import { boundOf, quote } from './submit/quote.js';
import type { Worker, WorkerParts } from './submit/worker.js';

interface ServiceParts extends WorkerParts {
  config: WorkerParts['config'] &
    FormLimits &
    Pick<Config, 'SEND_RAW_TRANSACTION_SIZE_LIMIT' | 'USE_ASYNC_TX_PROCESSING'>;
  worker: Worker;
  senderRefusal(sender: string, accountId?: string): RpcError | undefined;
}

interface Request {
  transaction: SignedTransaction;
  caller: Caller;
  arrivedAtMs: number;
  answerAtMs: number;
}

/** viem gives up on a request after 10 s. */
const ANSWER_WITHIN_MS = 8000;

/** From a sender's bytes to its answer: the prechecks, then the pool, then the wait for the outcome. */
export class TransactionService {
  readonly #admissions = new InFlight<'pending' | 'executed'>();
  /** Many pay one address at once. A sender's own account is never shared, since its nonce must be the newest. */
  readonly #recipients = new InFlight<MirrorAccount | null>();

  constructor(private readonly parts: ServiceParts) {}

  /** Gives the hash, or throws the RpcError that says why the transaction did not or will not run. */
  async send(raw: string, caller: Caller): Promise<string> {
    const { config, clock } = this.parts;
    const arrivedAtMs = clock.now();
    const answerAtMs = arrivedAtMs + (config.USE_ASYNC_TX_PROCESSING ? 0 : ANSWER_WITHIN_MS);
    accepted(checkSize(raw.length / 2 - 1, config.SEND_RAW_TRANSACTION_SIZE_LIMIT));
    const transaction = accepted(readSignedTransaction(raw));
    accepted(checkForm(transaction, config) ?? this.parts.senderRefusal(transaction.sender));

    const { hash } = transaction;
    const request = { transaction, caller, arrivedAtMs, answerAtMs };
    const state = await this.#admissions.share(hash, () => this.#admit(request));
    const outcome =
      state === 'executed'
        ? state
        : await awaitOutcome(transaction, answerAtMs, this.parts).catch((error: unknown) =>
            this.#withdraw(request, error),
          );
    if (outcome === 'executed') this.parts.onExecuted();
    else if (outcome) throw sendError(hash, outcome);
    return hash;
  }

  /** A repeat costs nothing. Throws the refusal, if there is one. */
  async #admit(request: Request): Promise<'pending' | 'executed'> {
    const { pool } = this.parts;
    const { hash, sender } = request.transaction;
    const look = async (): Promise<{ nextNonce: number; state?: 'pending' | 'executed' }> => {
      const [{ entries, nextNonce }, record] = await Promise.all([pool.load(sender), pool.record(hash)]);
      if (record?.state === 'executed') return { nextNonce, state: 'executed' };
      if (entries.every((entry) => entry.hash !== hash)) return { nextNonce };
      // From now on this replica follows the queue too.
      await pool.update(sender, { type: 'tick' });
      return { nextNonce, state: 'pending' };
    };
    const { nextNonce, state } = await look();
    try {
      return state ?? (await this.#admitNew(request, nextNonce));
    } catch (error) {
      // Its twin may have come in through another replica meanwhile, and taken the nonce or the budget.
      const twin = error instanceof UnavailableError ? undefined : await look().catch(() => undefined);
      if (twin?.state) return twin.state;
      throw error;
    }
  }

  async #admitNew(request: Request, queuedNonce: number): Promise<'pending' | 'executed'> {
    const { mirror, fees, spending, consensus, clock } = this.parts;
    const { transaction, caller, arrivedAtMs } = request;
    const { hash, sender, to, value } = transaction;
    const inTime = <T>(read: Promise<T>): Promise<T> =>
      withDeadline(read, Math.max(0, arrivedAtMs + ANSWER_WITHIN_MS - clock.now()), () => {
        return new UnavailableError('mirror node', `it gave no answer within ${ANSWER_WITHIN_MS} ms`);
      });
    const paid = to !== null && value > 0n ? this.#recipients.share(to, () => mirror.account(to)) : null;
    const priced = fees.lastValid();
    const [[account, recipient, prices], funds] = await Promise.all([
      inTime(Promise.all([mirror.account(sender), paid, priced])),
      priced.then(({ gasPriceTinybars }) => {
        const call = transaction.offerTinybars < gasPriceTinybars ? transaction : undefined;
        return spending.fundsOf({ sender, caller, call, ethereumHash: hash });
      }),
      consensus.connect(),
    ]);

    const nonce = Number(transaction.nonce);
    const nextNonce = Math.max(Number(account?.ethereum_nonce ?? 0), queuedNonce);
    if (nonce < nextNonce) {
      if (account && (await inTime(usedItsNonce(mirror, { account: account.account, hash, nonce })))) return 'executed';
      throw nonceTooLow(nextNonce, nonce);
    }
    accepted(
      this.parts.senderRefusal(sender, account?.account) ?? checkAccounts(transaction, { account, recipient }, prices),
    );
    await this.#enqueue(request, { account, prices, funds });
    return 'pending';
  }

  /** The transaction may be in the pool, and should not run after its sender was given an error. */
  #withdraw({ transaction: { hash, sender }, arrivedAtMs }: Request, error: unknown): never {
    if (error instanceof UnavailableError) {
      const event = { type: 'withdrawn', hash, admittedAtMs: arrivedAtMs, failure: failureOf(error) } as const;
      void this.parts.worker.report(sender, event);
    }
    throw error;
  }

  async #enqueue(
    request: Request,
    { account, prices, funds }: { account: MirrorAccount | null; prices: Prices; funds: Funds },
  ): Promise<void> {
    const { pool, worker, config } = this.parts;
    const { transaction, arrivedAtMs, answerAtMs } = request;
    const { hash, sender, raw, to } = transaction;
    const terms = accepted(
      quote(transaction, { prices, sponsor: this.parts.sponsorOf(to, funds.spender), limits: config }),
    );
    const entry: Entry = {
      ...{ hash, nonce: Number(transaction.nonce), bytes: transaction.bytes.length, offerWeibars: transaction.offer },
      senderCostTinybars: terms.senderCostTinybars,
      sponsoredTinybars: terms.allowanceTinybars,
      feeTinybars: terms.steps.reduce((sum, { maxFeeTinybars }) => sum + maxFeeTinybars, 0n),
      ...{ planIds: funds.planIds, basic: funds.basic },
      ...{ admittedAtMs: arrivedAtMs, answerAtMs, revision: 0 },
    };

    let overBudget: BudgetRefusal | undefined;
    const admission = {
      entry,
      account: { nonce: Number(account?.ethereum_nonce ?? 0), balanceTinybars: account?.balance?.balance ?? 0n },
      checkBudget(sponsoredTinybars: bigint) {
        overBudget = funds.refusalOf(boundOf(terms.steps), sponsoredTinybars);
        return overBudget?.error;
      },
    };
    worker.submitter.remember(transaction);
    const record = { state: 'pending', raw, spender: funds.spender } as const;
    const { refusal } = await pool
      .update(sender, { type: 'admitted', ...admission }, { [hash]: record })
      .catch((error: unknown) => this.#withdraw(request, error));
    if (refusal && refusal === overBudget?.error) overBudget.count();
    accepted(refusal);
    funds.keepPlans();
  }
}
