import { InFlight } from '../cache/in-flight.js';
import type { Config } from '../config/load-config.js';
import type { Caller } from '../rpc/caller.js';
import { accepted, refused, UnavailableError, type RpcError } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';
import { checkForm, type FormLimits } from './check-form.js';
import { sendError } from './ending.js';
import { ANSWER_WITHIN_MS, type Admitted, type Lane } from './lane.js';
import { readSignedTransaction, type SignedTransaction } from './signed-transaction.js';

interface ServiceParts {
  config: FormLimits & Pick<Config, 'SEND_RAW_TRANSACTION_SIZE_LIMIT' | 'USE_ASYNC_TX_PROCESSING'>;
  clock: Clock;
  main: Lane;
  /** This replica's own, where the operator lets transactions go on without Redis. */
  outage?: Lane;
  senderRefusal(sender: string): RpcError | undefined;
}

/** From a sender's bytes to its answer. */
export class TransactionService {
  readonly #admissions = new InFlight<[Lane, Admitted]>();

  constructor(private readonly parts: ServiceParts) {}

  /** Gives the hash, or throws the RpcError that says why the transaction did not or will not run. */
  async send(raw: string, caller: Caller): Promise<string> {
    const { config, clock } = this.parts;
    const answerAtMs = clock.now() + (config.USE_ASYNC_TX_PROCESSING ? 0 : ANSWER_WITHIN_MS);
    const [size, limit] = [raw.length / 2 - 1, config.SEND_RAW_TRANSACTION_SIZE_LIMIT];
    if (size > limit) throw refused(`oversized data: transaction size ${size}, limit ${limit}`);
    const transaction = accepted(readSignedTransaction(raw));
    accepted(checkForm(transaction, config) ?? this.parts.senderRefusal(transaction.sender));

    const { hash } = transaction;
    const [lane, state] = await this.#admissions.share(hash, () => this.#admit(transaction, caller, answerAtMs));
    if (state === 'executed' || config.USE_ASYNC_TX_PROCESSING) return hash;
    const ending = await lane.pool.ending(transaction, answerAtMs);
    if (ending === undefined || ending === 'executed') return hash;
    throw sendError(hash, ending);
  }

  async #admit(transaction: SignedTransaction, caller: Caller, answerAtMs: number): Promise<[Lane, Admitted]> {
    const { main, outage } = this.parts;
    const into = async (lane: Lane): Promise<[Lane, Admitted]> => [
      lane,
      await lane.admit(transaction, caller, answerAtMs),
    ];
    if (!outage) return into(main);
    if (await outage.carries(transaction)) return into(outage);
    return into(main).catch((error: unknown) => {
      if (error instanceof UnavailableError && error.service === 'Redis') return into(outage);
      throw error;
    });
  }
}
