import { Gauge } from 'prom-client';
import type { Config } from '../config/load-config.js';
import type { PrivateKey } from '../config/values/private-key.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { Runtime } from '../telemetry/runtime.js';
import { PAYER_PROBLEMS, payerProblems, type PayerProblem } from './payer-health.js';
import { Repeater } from '../budget/repeater.js';

export interface PayerHealth {
  accountId: string;
  role: 'operator' | 'paymaster';
  /** Absent until the mirror has answered, and for an account that does not exist. */
  balanceTinybars?: bigint;
  /** Empty if it can pay, and absent until the mirror has answered. */
  problems?: PayerProblem[];
}

/** Sooner while something is wrong, so that an operator who has funded the account sees it. */
const REST_MS = { healthy: 60_000, otherwise: 5000 };

const kindsOf = ({ problems = [] }: PayerHealth): string => problems.map(({ kind }) => kind).join();

/** Tells the log and the metrics when the operator or a paymaster cannot pay, without waiting for a send to fail. */
export class PayerWatch {
  readonly #payers = new Map<string, { key: PrivateKey; health: PayerHealth }>();
  readonly #gauge: Gauge<'accountId' | 'problem'>;
  readonly #repeater: Repeater;

  constructor(
    { operator, PAYMASTER_ACCOUNTS: paymasters }: Config,
    private readonly mirror: MirrorNodeClient,
    private readonly runtime: Runtime,
  ) {
    // An account that is listed twice signs with its last key.
    for (const { accountId, key } of operator ? [operator, ...paymasters] : []) {
      const role = accountId === operator?.accountId ? 'operator' : 'paymaster';
      this.#payers.set(accountId, { key, health: { accountId, role } });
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
      () => REST_MS.otherwise,
    );
    if (operator) this.#repeater.nudge();
  }

  /** As the mirror last showed them, the operator first. Empty when the relay is read-only. */
  health(): PayerHealth[] {
    return [...this.#payers.values()].map(({ health }) => health);
  }

  close(): void {
    this.#repeater.stop();
  }

  async #checkAll(): Promise<number> {
    for (const [accountId, payer] of this.#payers) {
      const account = await this.mirror.account(accountId);
      const before = payer.health;
      const problems = payerProblems(account, payer.key);
      payer.health = { ...before, balanceTinybars: account?.balance?.balance ?? undefined, problems };
      for (const problem of PAYER_PROBLEMS) {
        this.#gauge.set({ accountId, problem }, Number(problems.some(({ kind }) => kind === problem)));
      }
      if (kindsOf(payer.health) !== kindsOf(before)) this.#log(payer.health);
    }
    return this.health().some(kindsOf) ? REST_MS.otherwise : REST_MS.healthy;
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
