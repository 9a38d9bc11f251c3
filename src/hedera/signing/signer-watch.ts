import { Counter, Gauge } from 'prom-client';
import { Repeater } from '../../scheduling/repeater.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { ExternalSigner, SignOutcome } from './external-signer.js';

const CHECK_INTERVAL_MS = 2000;
/** A working signer is tested after this long without a request, so that an outage shows before a user meets it. */
const IDLE_TEST_MS = 60_000;
/**
 * A recovery is logged only after this long without a failure, which is longer than a transaction waits for its retry.
 * Otherwise a signer that fails only some requests would fill the log with failures and recoveries.
 */
const RECOVERY_MS = 5000;

/**
 * Reports the health of the operator's external signer in the log and the metrics, and tests the signer while it is
 * idle or failing. Without an external signer, it only registers the metrics.
 */
export class SignerWatch {
  readonly #repeater?: Repeater;
  #hasSigned = false;
  /** Whether the latest request to the signer failed. */
  #isFailing = false;
  /** When a request last ended, and when one last failed, by `performance.now()`. */
  #endedAt = -Infinity;
  #failedAt = -Infinity;
  #hasLoggedFailure = false;

  constructor(
    private readonly signer: ExternalSigner | undefined,
    private readonly runtime: Runtime,
  ) {
    const requests = new Counter({
      name: 'rpc_relay_signer_requests_total',
      help: "Requests to a plugin's signer, by result: ok, error, timeout or invalid (a wrong signature)",
      labelNames: ['result'],
      registers: [runtime.registry],
    });
    // Start at zero. Prometheus sees no increase in a series that first appears with the value 1.
    for (const result of ['ok', 'error', 'timeout', 'invalid']) requests.inc({ result }, 0);
    const problem = new Gauge({
      name: 'rpc_relay_signer_problem',
      help: "1 while the latest request to a plugin's signer has failed",
      aggregator: 'max',
      registers: [runtime.registry],
    });
    if (!signer) return;

    signer.onOutcome = (outcome) => {
      requests.inc({ result: outcome.result });
      problem.set(Number(outcome.result !== 'ok'));
      this.#record(outcome);
    };
    this.#repeater = new Repeater(
      () => this.#check(signer),
      () => CHECK_INTERVAL_MS,
    );
    this.#repeater.nudge();
  }

  /** False until the external signer has made its first valid signature. Later failures do not change it. */
  get isVerified(): boolean {
    return !this.signer || this.#hasSigned;
  }

  get isFailing(): boolean {
    return this.#isFailing;
  }

  close(): void {
    this.#repeater?.stop();
    if (this.signer) this.signer.onOutcome = undefined;
  }

  #record(outcome: SignOutcome): void {
    this.#endedAt = performance.now();
    this.#isFailing = outcome.result !== 'ok';
    if (outcome.result === 'ok') {
      this.#hasSigned = true;
      return;
    }
    this.#failedAt = this.#endedAt;
    if (this.#hasLoggedFailure) return;
    this.#hasLoggedFailure = true;
    const consequence = this.#hasSigned ? 'transactions wait' : 'the relay is not ready';
    this.runtime.logger.error({ err: outcome.error }, `The operator's signer failed, so ${consequence}`);
  }

  /** Tests the signer if that is due, and returns the delay until the next check. */
  async #check(signer: ExternalSigner): Promise<number> {
    if (this.#isFailing || performance.now() - this.#endedAt >= IDLE_TEST_MS) await signer.test();
    if (this.#hasLoggedFailure && performance.now() - this.#failedAt >= RECOVERY_MS) {
      this.#hasLoggedFailure = false;
      this.runtime.logger.info("The operator's signer works again");
    }
    return CHECK_INTERVAL_MS;
  }
}
