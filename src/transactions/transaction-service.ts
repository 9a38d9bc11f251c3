import type { BudgetRefusal, Funds } from '../budget/hbar-limit-service.js';
import { lossRiskOf } from '../budget/loss-risk.js';
import { InFlight } from '../cache/in-flight.js';
import type { Prices } from '../chain/fees/network-fees.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorAccount } from '../hedera/mirror/ledger-records.js';
import type { Caller } from '../rpc/caller.js';
import { accepted, UnavailableError, type RpcError } from '../rpc/errors.js';
import { currentCall } from '../scheduling/call-scope.js';
import { withDeadline } from '../scheduling/with-deadline.js';
import { awaitOutcome } from './pool/await-outcome.js';
import { callerName } from './pool/caller-shares.js';
import { sendError } from './pool/failure.js';
import type { Entry } from './pool/queue.js';
import { checkAccounts } from './precheck/check-accounts.js';
import { checkForm, checkSize, type FormLimits } from './precheck/check-form.js';
import { nonceTooLow } from './precheck/check-queue.js';
import { nonceOf, usedItsNonce } from './precheck/nonce-history.js';
import { readSignedTransaction, type SignedTransaction } from './precheck/signed-transaction.js';
import { boundOf, quote } from './submit/quote.js';
import type { WorkerParts } from './submit/worker.js';

interface ServiceParts extends WorkerParts {
  config: WorkerParts['config'] &
    FormLimits &
    Pick<Config, 'SEND_RAW_TRANSACTION_SIZE_LIMIT' | 'USE_ASYNC_TX_PROCESSING'>;
  mirror: MirrorNodeClient;
  senderRefusal(sender: string, accountId?: string): RpcError | undefined;
}

interface Request {
  transaction: SignedTransaction;
  caller: Caller;
  arrivedAtMs: number;
  answerAtMs: number;
}

/** The longest that a caller waits for its answer. It is below the 10 s after which viem gives up on a request. */
const ANSWER_WITHIN_MS = 8000;

/**
 * Serves `eth_sendRawTransaction`: runs the prechecks, admits the transaction to the pool, and waits for its outcome.
 */
export class TransactionService {
  readonly #admissions = new InFlight<'pending' | 'executed'>();
  /**
   * Concurrent lookups of one recipient share a mirror call. Lookups of a sender never do, since its nonce must be
   * current.
   */
  readonly #recipients = new InFlight<MirrorAccount | null>();

  constructor(private readonly parts: ServiceParts) {}

  /**
   * Returns the hash, or throws an RpcError with the reason for a refusal. After error -32002 (an outage), the
   * transaction may still have entered the pool, in which case it will be sent.
   */
  async send(raw: string, caller: Caller): Promise<string> {
    const { config, clock } = this.parts;
    const arrivedAtMs = clock.now();
    const answerAtMs = arrivedAtMs + (config.USE_ASYNC_TX_PROCESSING ? 0 : ANSWER_WITHIN_MS);
    accepted(checkSize(raw.length / 2 - 1, config.SEND_RAW_TRANSACTION_SIZE_LIMIT));
    const transaction = accepted(readSignedTransaction(raw));
    accepted(checkForm(transaction, config) ?? this.parts.senderRefusal(transaction.sender));

    const { hash } = transaction;
    this.parts.observer?.arrived?.(hash);
    const request = { transaction, caller, arrivedAtMs, answerAtMs };
    const state = await this.#admissions.share(hash, () => this.#admit(request));
    // The transaction is accepted, so a mirror's queue must not refuse this call when it goes on to read the receipt.
    const call = currentCall();
    if (call) call.admission.granted = true;
    const outcome = state === 'executed' ? state : await awaitOutcome(transaction, answerAtMs, this.parts);
    if (outcome === 'executed') this.parts.onExecuted();
    else if (outcome) throw sendError(hash, outcome);
    return hash;
  }

  /**
   * Adds the transaction to the pool, or throws the refusal. Idempotent: a transaction that is pending or has run is
   * not sent again.
   */
  async #admit(request: Request): Promise<'pending' | 'executed'> {
    const { pool } = this.parts;
    const { hash, sender } = request.transaction;
    const findExisting = async (): Promise<{ nextNonce: number; state?: 'pending' | 'executed' }> => {
      const [{ entries, nextNonce }, record] = await Promise.all([pool.load(sender), pool.record(hash)]);
      if (record?.state === 'executed') return { nextNonce, state: 'executed' };
      if (entries.every((entry) => entry.hash !== hash)) return { nextNonce };
      // The transaction is already queued, perhaps by another replica. To learn its outcome, this replica must watch
      // the sender's queue. Any update starts that watch, and a `tick` event is the update that changes the least.
      await pool.update(sender, { type: 'tick' });
      return { nextNonce, state: 'pending' };
    };
    const { nextNonce, state } = await findExisting();
    try {
      return state ?? (await this.#admitNew(request, nextNonce));
    } catch (error) {
      // The same bytes may have been accepted through another replica meanwhile, and caused this refusal by taking the
      // nonce or the budget.
      const again = error instanceof UnavailableError ? undefined : await findExisting().catch(() => undefined);
      if (again?.state) return again.state;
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
    const recipientRead = to !== null && value > 0n ? this.#recipients.share(to, () => mirror.account(to)) : null;
    const pricesRead = fees.lastValid();
    const [[account, recipient, prices], funds] = await Promise.all([
      inTime(Promise.all([mirror.account(sender), recipientRead, pricesRead])),
      pricesRead.then(({ gasPriceTinybars }) => {
        const call = transaction.offerTinybars < gasPriceTinybars ? transaction : undefined;
        const risk = lossRiskOf({ bytes: transaction.bytes.length, sponsored: call !== undefined });
        return spending.fundsOf({ sender, caller, call, ethereumHash: hash, risk });
      }),
      consensus.connect(),
    ]);

    const nonce = Number(transaction.nonce);
    const nextNonce = Math.max(nonceOf(account), queuedNonce);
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

  async #enqueue(
    request: Request,
    { account, prices, funds }: { account: MirrorAccount | null; prices: Prices; funds: Funds },
  ): Promise<void> {
    const { pool, reader, config } = this.parts;
    const { transaction, caller, arrivedAtMs, answerAtMs } = request;
    const { hash, sender, raw, to } = transaction;
    const terms = accepted(
      quote(transaction, { prices, sponsor: this.parts.sponsorOf(to, funds.spender), limits: config }),
    );
    const entry: Entry = {
      hash,
      nonce: Number(transaction.nonce),
      bytes: transaction.bytes.length,
      offerWeibars: transaction.offer,
      senderCostTinybars: terms.senderCostTinybars,
      sponsoredTinybars: terms.allowanceTinybars,
      feeTinybars: terms.steps.reduce((sum, { maxFeeTinybars }) => sum + maxFeeTinybars, 0n),
      planIds: funds.planIds,
      keyId: caller.keyId,
      basic: funds.basic,
      admittedAtMs: arrivedAtMs,
      answerAtMs,
      revision: 0,
    };

    let overBudget: BudgetRefusal | undefined;
    const admission = {
      entry,
      account: { nonce: nonceOf(account), balanceTinybars: account?.balance?.balance ?? 0n },
      checkBudget(sponsoredTinybars: bigint) {
        overBudget = funds.refusalOf(boundOf(terms.steps), sponsoredTinybars);
        return overBudget?.error;
      },
    };
    reader.cache(transaction);
    const record = { state: 'pending', raw, spender: funds.spender } as const;
    const { refusal } = await pool.shares.count({ caller: callerName(caller), sender, entry }, (callerShare) =>
      pool.update(sender, { type: 'admitted', ...admission, callerShare }, { [hash]: record }),
    );
    if (refusal && refusal === overBudget?.error) overBudget.count();
    accepted(refusal);
    funds.keepPlans();
  }
}
