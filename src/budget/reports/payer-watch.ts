import { Gauge } from 'prom-client';
import type { Config } from '../../config/load-config.js';
import type { PrivateKey } from '../../config/values/private-key.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { PublicKey } from '../../hedera/signer.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { PAYER_PROBLEMS, payerProblems, provesWrongSettings, type PayerProblem } from './payer-health.js';
import { Repeater } from '../../scheduling/repeater.js';

export interface PayerHealth {
  accountId: string;
  role: 'operator' | 'paymaster';
  /** The account's balance. Undefined until the mirror node has answered, or if the account does not exist. */
  balanceTinybars?: bigint;
  /** Why the account cannot pay. Empty if the account is healthy, and undefined until the mirror node has answered. */
  problems?: PayerProblem[];
}

/**
 * The delay between checks of the paying accounts. It is shorter while an account has a problem or the check fails, so
 * that a fix, such as funding the account, shows up quickly. It is shortest while readiness waits for the mirror's
 * first answer.
 */
const CHECK_INTERVAL_MS = { healthy: 60_000, unhealthy: 5000, unanswered: 500 };

const OPERATOR_REMEDY = "correct OPERATOR_ID_MAIN, the operator's key or signer, or HEDERA_NETWORK";

interface Payer {
  key: PrivateKey | PublicKey;
  health: PayerHealth;
}

const problemKindsOf = ({ problems = [] }: PayerHealth): string => problems.map(({ kind }) => kind).join();

/**
 * Periodically checks the operator and paymaster accounts on the mirror node, and reports in the log and the metrics
 * when one cannot pay. This reveals the problem before a transaction fails because of it.
 */
export class PayerWatch {
  readonly #payers = new Map<string, Payer>();
  readonly #gauge: Gauge<'accountId' | 'problem'>;
  readonly #repeater: Repeater;
  /** Whether the operator's account and key have ever passed a check. `unknown` until the mirror node has answered. */
  #operatorSettings: 'unknown' | 'wrong' | 'verified' = 'unknown';

  constructor(
    { operator, PAYMASTER_ACCOUNTS: paymasters }: Config,
    private readonly mirror: MirrorNodeClient,
    private readonly runtime: Runtime,
    /** The public key of the operator's signer, if the operator's key is not in the settings. */
    signer?: PublicKey,
  ) {
    // If an account is configured twice, the relay signs with the last key, so a later entry overwrites an earlier one.
    for (const { accountId, key = signer } of operator ? [operator, ...paymasters] : []) {
      const role = accountId === operator?.accountId ? 'operator' : 'paymaster';
      if (key) this.#payers.set(accountId, { key, health: { accountId, role } });
    }
    this.#gauge = new Gauge({
      name: 'rpc_relay_payer_problem',
      aggregator: 'max',
      help: '1 while the operator or a paymaster cannot pay: missing, deleted, wrong_key or empty',
      labelNames: ['accountId', 'problem'],
      registers: [runtime.registry],
    });
    this.#repeater = new Repeater(
      () => this.#checkAll(),
      () =>
        this.health().every(({ problems }) => problems) ? CHECK_INTERVAL_MS.unhealthy : CHECK_INTERVAL_MS.unanswered,
    );
    if (operator) this.#repeater.nudge();
  }

  /**
   * Returns the result of the latest check of each paying account, starting with the operator. Empty when the relay is
   * read-only.
   */
  health(): PayerHealth[] {
    return [...this.#payers.values()].map(({ health }) => health);
  }

  /**
   * False until the operator's account has been found on the mirror node with its configured key. It then stays true,
   * even if the key changes later. Such a change affects all running replicas at once, and they can still serve reads.
   * Paymasters do not count, because a paymaster with a wrong key breaks only the transactions that it sponsors.
   */
  get isVerified(): boolean {
    const isReadOnly = this.#payers.size === 0;
    return isReadOnly || this.#operatorSettings === 'verified';
  }

  close(): void {
    this.#repeater.stop();
  }

  /** Checks every payer, and returns the delay in milliseconds until the next check. */
  async #checkAll(): Promise<number> {
    for (const [accountId, payer] of this.#payers) {
      const account = await this.mirror.account(accountId);
      const before = payer.health;
      const problems = payerProblems(account, payer.key);
      payer.health = { ...before, balanceTinybars: account?.balance?.balance ?? undefined, problems };
      for (const problem of PAYER_PROBLEMS) {
        this.#gauge.set({ accountId, problem }, Number(problems.some(({ kind }) => kind === problem)));
      }
      if (problemKindsOf(payer.health) !== problemKindsOf(before)) this.#log(payer.health);
      if (before.role === 'operator') {
        const mistake = problems.find((problem) => provesWrongSettings(problem, account));
        this.#verifyOperator(accountId, mistake);
      }
    }
    return this.health().some(problemKindsOf) ? CHECK_INTERVAL_MS.unhealthy : CHECK_INTERVAL_MS.healthy;
  }

  /** Updates whether the operator's settings are verified, and logs once if they keep the relay from being ready. */
  #verifyOperator(accountId: string, problem: PayerProblem | undefined): void {
    if (!problem) {
      this.#operatorSettings = 'verified';
    } else if (this.#operatorSettings === 'unknown') {
      this.#operatorSettings = 'wrong';
      this.runtime.logger.error(
        { accountId, detail: `${accountId} ${problem.detail}`, remedy: OPERATOR_REMEDY },
        'The relay is not ready, because an account cannot pay with these settings',
      );
    }
  }

  #log({ accountId, role, problems = [] }: PayerHealth): void {
    const { logger } = this.runtime;
    if (problems.length === 0) logger.info({ accountId }, `The ${role} can pay again`);
    for (const { kind, detail } of problems) {
      logger.error(
        { accountId, problem: kind, detail: `${accountId} ${detail}` },
        `The ${role} cannot pay, so its transactions will fail`,
      );
    }
  }
}
