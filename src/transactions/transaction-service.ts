import { randomUUID } from 'node:crypto';
import { feeBound, gasBound } from '../budget/fee-bounds.js';
import { InFlight } from '../cache/in-flight.js';
import type { Prices } from '../chain/network-fees.js';
import type { Config } from '../config/load-config.js';
import { intrinsicGas } from '../hedera/intrinsic-gas.js';
import type { Caller } from '../rpc/caller.js';
import { refused, RpcError } from '../rpc/errors.js';
import { checkAccounts } from './check-accounts.js';
import { checkForm, type FormLimits } from './check-form.js';
import { sendError } from './ending.js';
import { gasTerms, type Sponsor } from './gas-terms.js';
import { nonceTooLow, refusalOf } from './queue-rules.js';
import type { Entry } from './queue.js';
import { planRoute, type RouteLimits } from './route.js';
import type { WorkerParts } from './sender-worker.js';
import { readSignedTransaction, type SignedTransaction } from './signed-transaction.js';
import type { TransactionPool } from './transaction-pool.js';

/** viem gives up on a request after 10 s. */
const ANSWER_WITHIN_MS = 8000;

export interface ServiceParts extends WorkerParts {
  config: FormLimits & RouteLimits & Pick<Config, 'SEND_RAW_TRANSACTION_SIZE_LIMIT' | 'USE_ASYNC_TX_PROCESSING'>;
  pool: TransactionPool;
  sponsorOf(to: string | null): Sponsor;
  senderRefusal(sender: string): RpcError | undefined;
}

function accepted<T>(result: T | RpcError): T {
  if (result instanceof RpcError) throw result;
  return result;
}

/** A transaction's way in: prechecks, the budget, the pool, and the answer. */
export class TransactionService {
  readonly #admissions = new InFlight<'pending' | 'executed'>();

  constructor(private readonly parts: ServiceParts) {}

  /** Gives the hash, or throws the RpcError that says why the transaction did not or will not run. */
  async send(raw: string, caller: Caller): Promise<string> {
    const { config, clock, pool } = this.parts;
    const answerAtMs = clock.now() + (config.USE_ASYNC_TX_PROCESSING ? 0 : ANSWER_WITHIN_MS);
    const [size, limit] = [raw.length / 2 - 1, config.SEND_RAW_TRANSACTION_SIZE_LIMIT];
    if (size > limit) throw refused(`oversized data: transaction size ${size}, limit ${limit}`);
    const transaction = accepted(readSignedTransaction(raw));
    accepted(checkForm(transaction, config) ?? this.parts.senderRefusal(transaction.sender));

    const { hash } = transaction;
    const state = await this.#admissions.share(hash, () => this.#admitOnce(transaction, caller, answerAtMs));
    if (state === 'executed' || config.USE_ASYNC_TX_PROCESSING) return hash;
    const ending = await pool.ending(transaction, answerAtMs);
    if (ending === undefined || ending === 'executed') return hash;
    throw sendError(hash, ending);
  }

  async #admitOnce(
    transaction: SignedTransaction,
    caller: Caller,
    answerAtMs: number,
  ): Promise<'pending' | 'executed'> {
    const known = async (): Promise<'pending' | 'executed' | undefined> => {
      const record = await this.parts.queues.record(transaction.hash);
      return record?.state === 'failed' ? undefined : record?.state;
    };
    const repeat = await known();
    if (repeat) return repeat;
    try {
      return await this.#admit(transaction, caller, answerAtMs);
    } catch (error) {
      // Its twin may have come in through another replica meanwhile, and taken the nonce or the budget.
      const twin = await known().catch(() => undefined);
      if (twin) return twin;
      throw error;
    }
  }

  async #admit(transaction: SignedTransaction, caller: Caller, answerAtMs: number): Promise<'pending' | 'executed'> {
    const { mirror, fees, queues, spending, pool, consensus, clock } = this.parts;
    const { hash, sender, to, value } = transaction;
    const [account, recipient, prices, queue] = await Promise.all([
      mirror.account(sender),
      to !== null && value > 0n ? mirror.account(to) : null,
      fees.current(),
      queues.load(sender),
      consensus.connect(),
    ]);
    if (queue.entries.some((entry) => entry.hash === hash)) return 'pending';

    const mirrored = { nonce: Number(account?.ethereum_nonce ?? 0), balanceTinybars: account?.balance?.balance ?? 0n };
    const nextNonce = Math.max(mirrored.nonce, queue.nextNonce);
    if (transaction.nonce < nextNonce) {
      if ((await mirror.contractResult(hash))?.gas_used) return 'executed';
      throw nonceTooLow(nextNonce, Number(transaction.nonce));
    }
    accepted(checkAccounts(transaction, { account, recipient }));
    const entry = this.#entryFor(transaction, prices, answerAtMs);
    accepted(refusalOf(queue, entry, mirrored, clock.now()));

    const { holdId, heldTinybars: amountTinybars } = entry;
    let admitted = false;
    accepted(await spending.reserve({ holdId, amountTinybars, sender, caller, ethereumHash: hash }));
    try {
      admitted = await pool.admit({ ...entry, admittedAtMs: clock.now() }, transaction, mirrored);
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
