import { randomUUID } from 'node:crypto';
import { feeBound, gasBound } from '../budget/fee-bounds.js';
import { InFlight } from '../cache/in-flight.js';
import type { Prices } from '../chain/network-fees.js';
import { intrinsicGas } from '../hedera/intrinsic-gas.js';
import { hasRun } from '../hedera/mirror/contract-records.js';
import type { MirrorAccount } from '../hedera/mirror/ledger-records.js';
import type { Caller } from '../rpc/caller.js';
import { accepted, UnavailableError } from '../rpc/errors.js';
import { withDeadline } from '../rpc/with-deadline.js';
import { checkAccounts } from './check-accounts.js';
import { gasTerms, type Sponsor } from './gas-terms.js';
import { nonceTooLow, refusalOf } from './queue-rules.js';
import type { Entry } from './queue.js';
import { planRoute, type RouteLimits } from './route.js';
import type { WorkerParts } from './sender-worker.js';
import type { SignedTransaction } from './signed-transaction.js';
import { TransactionPool } from './transaction-pool.js';

interface LaneParts extends WorkerParts {
  config: RouteLimits;
  sponsorOf(to: string | null): Sponsor;
}

export type Admitted = 'pending' | 'executed';

/** viem gives up on a request after 10 s. */
export const ANSWER_WITHIN_MS = 8000;

/** A pool, and the way into it: the prechecks that need the network, and then the budget. */
export class Lane {
  readonly pool: TransactionPool;
  /** Many pay one address at once. A sender's own account is never shared, since its nonce must be the newest. */
  readonly #recipients = new InFlight<MirrorAccount | null>();

  constructor(private readonly parts: LaneParts) {
    this.pool = new TransactionPool(parts);
  }

  /** Whether this transaction, or others of its sender that it must follow, are in this lane. */
  async carries({ hash, sender }: SignedTransaction): Promise<boolean> {
    return (await this.#stateOf(hash)) !== undefined || (await this.parts.queues.load(sender)).entries.length > 0;
  }

  /** A repeat costs nothing. Throws the refusal, if there is one. */
  async admit(transaction: SignedTransaction, caller: Caller, answerAtMs: number): Promise<Admitted> {
    const repeat = await this.#stateOf(transaction.hash);
    if (repeat) return repeat;
    try {
      return await this.#admitNew(transaction, caller, answerAtMs);
    } catch (error) {
      // Its twin may have come in through another replica meanwhile, and taken the nonce or the budget.
      const twin = await this.#stateOf(transaction.hash).catch(() => undefined);
      if (twin) return twin;
      throw error;
    }
  }

  async #stateOf(hash: string): Promise<Admitted | undefined> {
    const record = await this.parts.queues.record(hash);
    return record?.state === 'failed' ? undefined : record?.state;
  }

  async #admitNew(transaction: SignedTransaction, caller: Caller, answerAtMs: number): Promise<Admitted> {
    const { mirror, fees, queues, spending, consensus, clock } = this.parts;
    const { hash, sender, to, value } = transaction;
    const startMs = clock.now();
    const waitedMs = (): number => Math.max(0, clock.now() - startMs);
    const inTime = <T>(read: Promise<T>): Promise<T> =>
      withDeadline(read, Math.max(0, ANSWER_WITHIN_MS - waitedMs()), () => {
        return new UnavailableError('mirror node', `it gave no answer within ${ANSWER_WITHIN_MS} ms`);
      });
    const paid = to !== null && value > 0n ? this.#recipients.share(to, () => mirror.account(to)) : null;
    const [[account, recipient, prices], queue] = await Promise.all([
      inTime(Promise.all([mirror.account(sender), paid, fees.current()])),
      queues.load(sender),
      consensus.connect(),
    ]);
    if (queue.entries.some((entry) => entry.hash === hash)) return 'pending';

    const mirrored = { nonce: Number(account?.ethereum_nonce ?? 0), balanceTinybars: account?.balance?.balance ?? 0n };
    const nextNonce = Math.max(mirrored.nonce, queue.nextNonce);
    if (transaction.nonce < nextNonce) {
      const result = await inTime(mirror.contractResult(hash));
      if (result && hasRun(result)) return 'executed';
      throw nonceTooLow(nextNonce, Number(transaction.nonce));
    }
    accepted(checkAccounts(transaction, { account, recipient }));
    const entry = this.#entryFor(transaction, prices, answerAtMs);
    accepted(refusalOf(queue, entry, mirrored, clock.now()));

    const { holdId, heldTinybars: amountTinybars } = entry;
    let admitted = false;
    accepted(
      await spending.reserve({ holdId, amountTinybars, sender, caller, ethereumHash: hash, waitedMs: waitedMs() }),
    );
    try {
      admitted = await this.pool.admit({ ...entry, admittedAtMs: clock.now() }, transaction, mirrored);
    } finally {
      if (!admitted) await spending.close(holdId);
    }
    return 'pending';
  }

  #entryFor(transaction: SignedTransaction, { gasPriceTinybars, dearerRate }: Prices, answerAtMs: number): Entry {
    const { payer, maxAllowanceTinybars } = this.parts.sponsorOf(transaction.to);
    const terms = accepted(gasTerms(transaction, { gasPriceTinybars, maxAllowanceTinybars }));
    const steps = accepted(planRoute(transaction, dearerRate, this.parts.config));
    const gasHeld = gasBound({
      maxAllowanceTinybars: terms.allowanceTinybars,
      intrinsicGas: intrinsicGas(transaction),
      gasPriceTinybars,
    });
    return {
      hash: transaction.hash,
      nonce: Number(transaction.nonce),
      bytes: transaction.bytes.length,
      offerWeibars: transaction.offer,
      ...terms,
      payer,
      holdId: randomUUID(),
      heldTinybars: steps.reduce((sum, { maxFeeTinybars }) => sum + feeBound(maxFeeTinybars), gasHeld),
      admittedAtMs: this.parts.clock.now(),
      answerAtMs,
      steps,
    };
  }
}
