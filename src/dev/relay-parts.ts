import { Registry } from 'prom-client';
import type { Budget } from '../budget/create-budget.js';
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
import { FilterStore } from './filter-store.js';
import { inProcessConsensus, inProcessMirror } from './in-process.js';

/** The production relay's send path, and the view of the transactions that are on it. */
interface ProductionPath {
  service: TransactionService;
  view: PoolView;
}

interface Current {
  chain: Chain;
  mirror: MirrorNodeClient;
  /** Both are absent if the settings have no HBAR budget. */
  budget?: Budget;
  devBudget?: DevBudget;
  spending: HbarLimitService;
  /** Only a realistic node has this. */
  production?: ProductionPath;
  checkSponsorship: SponsorshipCheck;
  answers: AnswerCache;
  close(): Promise<void>;
}

const NOBODY = { tier: 'BASIC' as const, plans: [], keptFromReserve: false };

/**
 * A stand-in for the HBAR budget (the cap on the relay's fee spending), used when there is no cap. The real budget
 * tracks spending even without a cap, and would slow down every revert by reloading past fees.
 */
const NO_BUDGET: Pick<HbarLimitService, keyof HbarLimitService> = {
  fundsOf: () =>
    Promise.resolve({
      spender: NOBODY,
      basic: false,
      planIds: [],
      refusalOf: () => undefined,
      keepPlans: () => undefined,
    }),
  spenderFor: () => Promise.resolve(NOBODY),
  refreshed: (spender) => Promise.resolve(spender),
  hold: () => Promise.resolve({}),
  waitAndHold: () => Promise.resolve({}),
  release: () => Promise.resolve(),
  noteReceipt: () => undefined,
};

/**
 * Builds and owns the parts of the relay that remember chain state, such as its caches. After the
 * chain is edited or reverted, these parts are rebuilt so that nothing stale remains.
 */
export class RelayParts {
  readonly filters = new FilterStore();
  #wired?: { base: Base; current: Current };

  constructor(
    private readonly devnet: EditableDevnet,
    private readonly options: { realistic: boolean },
  ) {}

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

  /**
   * Discards what the relay remembers about the chain. Rebuilds the caches, and moves back any
   * client's filter that has read past the newest block.
   */
  async forget(): Promise<void> {
    const head = BigInt(this.devnet.head.number);
    this.filters.rewind(head);
    await this.#wired?.base.rewire(head);
  }

  async build(base: Base): Promise<Current> {
    const { config, traffic, observer } = base;
    const mirror = new MirrorNodeClient(inProcessMirror(this.devnet));
    // Use the devnet's clock, because tests can move it and the network rejects transactions dated by any other time.
    // Use a new metrics registry, because the previous one would reject the same metrics as duplicates.
    const runtime = { ...base.runtime, clock: this.devnet.clock, registry: new Registry() };
    const caches = new Caches(undefined, runtime);
    const chain = createChain({ config, runtime, mirror, caches });
    const watcher = new MirrorWatcher(mirror, runtime.clock);

    const budgetParts = { config, runtime, observer, mirror, watcher, devnet: this.devnet };
    // Spending plans can sponsor calls even if spending has no cap.
    const hasBudget = config.HBAR_RATE_LIMIT_TINYBAR > 0n || config.HBAR_SPENDING_PLANS_CONFIG !== DEFAULT_PLANS_FILE;
    const devBudget = hasBudget ? await DevBudget.open(budgetParts, this.#wired?.current.devBudget) : undefined;
    const budget = devBudget?.budget;
    const spending = budget?.spending ?? (NO_BUDGET as HbarLimitService);
    const checkSponsorship = sponsorshipCheck({ config, mirror, fees: chain.fees, traffic, spending });
    const sendParts = { config, runtime, mirror, watcher, chain, traffic, spending, observer };
    const transactions = this.options.realistic
      ? createTransactions({ ...sendParts, consensus: inProcessConsensus(this.devnet) })
      : undefined;
    const close = async (): Promise<void> => {
      await transactions?.close(0);
      await budget?.close();
    };
    const current = {
      chain,
      mirror,
      budget,
      devBudget,
      spending,
      production: transactions?.service && { service: transactions.service, view: transactions.view },
      checkSponsorship,
      answers: new AnswerCache(chain.head, runtime.clock),
      close,
    };
    this.#wired = { base, current };
    return current;
  }
}
