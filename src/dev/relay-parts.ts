import { Registry } from 'prom-client';
import type { HbarLimitService } from '../budget/hbar-limit-service.js';
import { Caches } from '../cache/caches.js';
import { createChain, type Chain } from '../chain/create-chain.js';
import { DEFAULT_PLANS_FILE } from '../config/settings/budget.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { MirrorWatcher } from '../hedera/progress/mirror-watcher.js';
import { AnswerCache } from '../methods/answer-cache.js';
import { sponsorshipCheck, type SponsorshipCheck } from '../transactions/sponsorship-check.js';
import { createTransactions } from '../transactions/create-transactions.js';
import type { PoolView } from '../transactions/pool/pool-view.js';
import type { TransactionService } from '../transactions/transaction-service.js';
import type { Base } from '../wiring/chain-parts.js';
import { DevBudget } from './budget/dev-budget.js';
import { NO_BUDGET } from './budget/no-budget.js';
import { FilterStore } from './filter-store.js';
import { inProcessConsensus, inProcessMirror } from './in-process.js';
import { readPrices } from './ledger-reads.js';

/** The production relay's send path, and the view of the transactions that are on it. */
interface ProductionPath {
  service: TransactionService;
  view: PoolView;
}

export interface Current {
  /** Returns the relay's caches of the chain. They are created on first use, because a test may never need them. */
  chain(): Chain;
  /** Tells the caches that a newer block may exist. */
  expireHead(): void;
  mirror: MirrorNodeClient;
  /** Absent if the settings have no HBAR budget. */
  devBudget?: DevBudget;
  spending: HbarLimitService;
  /** Only a realistic node has this. */
  production?: ProductionPath;
  checkSponsorship: SponsorshipCheck;
  answers: AnswerCache;
  close(): Promise<void>;
}

/**
 * Builds and owns the parts of the relay that remember chain state, such as its caches. After the chain is edited or
 * reverted, these parts are rebuilt so that nothing stale remains.
 */
export class RelayParts {
  readonly filters = new FilterStore();
  #wired?: { base: Base; current: Current };
  #forkHash?: string;

  constructor(
    private readonly devnet: EditableDevnet,
    private readonly options: { realistic: boolean },
  ) {
    this.#forkHash = devnet.forkPoint?.hash;
  }

  get base(): Base {
    if (!this.#wired) throw new Error('The relay has not started');
    return this.#wired.base;
  }

  get current(): Current {
    if (!this.#wired) throw new Error('The relay has not started');
    return this.#wired.current;
  }

  get production(): ProductionPath {
    const { production } = this.current;
    if (!production) throw new Error("Only a realistic node has the production relay's send path");
    return production;
  }

  /** Tells the relay that a newer block may exist. Does nothing before the relay has started. */
  expireHead(): void {
    this.#wired?.current.expireHead();
  }

  /**
   * Discards what the relay remembers about the chain. Rebuilds the caches, and moves back any client's filter that has
   * read past the newest block.
   */
  async forget(): Promise<void> {
    const head = BigInt(this.devnet.head.number);
    const { number = 0, hash } = this.devnet.forkPoint ?? {};
    // After a reset to another fork, move filters forward to the fork's block. They would otherwise report all of the
    // remote network's blocks as new.
    this.filters.rewind(head, hash === this.#forkHash ? 0n : BigInt(number));
    this.#forkHash = hash;
    await this.#wired?.base.rewire(head, BigInt(number));
  }

  async build(base: Base): Promise<Current> {
    const { traffic, observer } = base;
    // A reset that starts or ends a fork gives the operator another account id.
    const { accountId } = this.devnet.operator;
    const { operator } = base.config;
    const config =
      !operator || operator.accountId === accountId
        ? base.config
        : { ...base.config, operator: { ...operator, accountId } };
    const mirror = new MirrorNodeClient(inProcessMirror(this.devnet));
    // Use the devnet's clock, because tests can move it and the network rejects transactions dated by any other time.
    // Use a new metrics registry, because the previous one would reject the same metrics as duplicates.
    const runtime = { ...base.runtime, clock: this.devnet.clock, registry: new Registry() };
    let createdChain: Chain | undefined;
    const chain = (): Chain =>
      (createdChain ??= createChain({ config, runtime, mirror, caches: new Caches(undefined, runtime) }));
    const watcher = new MirrorWatcher(mirror, runtime.clock);

    const budgetParts = { config, runtime, observer, mirror, watcher, devnet: this.devnet };
    // Spending plans can sponsor calls even if spending has no cap.
    const hasBudget = config.HBAR_RATE_LIMIT_TINYBAR > 0n || config.HBAR_SPENDING_PLANS_CONFIG !== DEFAULT_PLANS_FILE;
    const devBudget = hasBudget ? await DevBudget.open(budgetParts, this.#wired?.current.devBudget) : undefined;
    const budget = devBudget?.budget;
    const spending = budget?.spending ?? (NO_BUDGET as HbarLimitService);
    const fees = { lastValid: () => Promise.resolve(readPrices(this.devnet)) };
    const checkSponsorship = sponsorshipCheck({ config, mirror, fees, traffic, spending });
    const sendParts = { config, runtime, mirror, watcher, traffic, spending, observer };
    const transactions = this.options.realistic
      ? createTransactions({ ...sendParts, chain: chain(), consensus: inProcessConsensus(this.devnet) })
      : undefined;
    const close = async (): Promise<void> => {
      await transactions?.close(0);
      await budget?.close();
    };
    // Cached answers about the `latest` block are dropped whenever this number changes.
    const head = {
      get epoch() {
        return createdChain?.head.epoch ?? 0;
      },
    };
    const current = {
      chain,
      expireHead: () => createdChain?.head.expire(),
      mirror,
      devBudget,
      spending,
      production: transactions?.service && { service: transactions.service, view: transactions.view },
      checkSponsorship,
      answers: new AnswerCache(head, runtime.clock),
      close,
    };
    this.#wired = { base, current };
    return current;
  }
}
