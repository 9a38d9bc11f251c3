import { Registry } from 'prom-client';
import { createBudget, type Budget } from '../budget/create-budget.js';
import type { HbarLimitService } from '../budget/hbar-limit-service.js';
import { MemoryLedger } from '../budget/ledger/memory-ledger.js';
import { Caches } from '../cache/caches.js';
import { createChain, type Chain } from '../chain/create-chain.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { MirrorWatcher } from '../hedera/progress/mirror-watcher.js';
import { AnswerCache } from '../methods/answer-cache.js';
import { sponsorshipCheck, type SponsorshipCheck } from '../transactions/sponsorship-check.js';
import { createTransactions } from '../transactions/create-transactions.js';
import type { PoolView } from '../transactions/pool/pool-view.js';
import type { TransactionService } from '../transactions/transaction-service.js';
import type { Base } from '../wiring/chain-parts.js';
import { FilterStore } from './filter-store.js';
import { inProcessConsensus, inProcessMirror } from './in-process.js';

interface Current {
  chain: Chain;
  budget?: Budget;
  pool: PoolView;
  service: TransactionService;
  checkSponsorship: SponsorshipCheck;
  answers: AnswerCache;
  close(): Promise<void>;
}

const NOBODY = { tier: 'BASIC' as const, plans: [], keptFromReserve: false };

/**
 * A stub that replaces the HBAR budget when the budget is off. A real budget tracks spending even without limits, so
 * after every revert it would reload the fees of the whole budget period from the mirror node.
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
 * Builds and owns the parts of the relay that cache chain state. After the chain is edited or reverted, they are
 * rebuilt to discard that state.
 */
export class RelayParts {
  readonly filters = new FilterStore();
  #wired?: { base: Base; current: Current };

  constructor(private readonly devnet: EditableDevnet) {}

  get current(): Current {
    if (!this.#wired) throw new Error('The relay has not started');
    return this.#wired.current;
  }

  /** Rewinds the filters to the devnet's current head, and rebuilds all parts that cache chain state. */
  async forget(): Promise<void> {
    const head = BigInt(this.devnet.head.number);
    this.filters.rewind(head);
    await this.#wired?.base.rewire(head);
  }

  async build(base: Base): Promise<Current> {
    const { config, traffic, observer } = base;
    const mirror = new MirrorNodeClient(inProcessMirror(this.devnet));
    // Use the devnet's clock, because transaction ids contain a timestamp. Use a new metrics registry for each build,
    // because a registry rejects a metric name that is already registered.
    const runtime = { ...base.runtime, clock: this.devnet.clock, registry: new Registry() };
    const caches = new Caches(undefined, runtime);
    const chain = createChain({ config, runtime, mirror, caches });
    const watcher = new MirrorWatcher(mirror, runtime.clock);

    let budget: Budget | undefined;
    if (config.HBAR_RATE_LIMIT_TINYBAR > 0n) {
      // The new budget ledger reloads earlier spending from the mirror node. Date the ledger's start at the newest
      // block instead of now, so that it does not mistake an old newest block for mirror lag: the devnet's mirror is
      // always complete.
      const ledger = new MemoryLedger(config.HBAR_RATE_LIMIT_DURATION, runtime.clock, 0, this.devnet.head.endMs);
      // Silence the budget's logger on rebuilds, so that its startup notices are not repeated after every revert.
      const logger = this.#wired ? runtime.logger.child({}, { level: 'silent' }) : runtime.logger;
      budget = await createBudget(
        { config, runtime: { ...runtime, logger }, caches, mirror, watcher, observer },
        ledger,
      );
    }
    const spending = budget?.spending ?? (NO_BUDGET as HbarLimitService);
    const checkSponsorship = sponsorshipCheck({ config, mirror, fees: chain.fees, traffic, spending });
    const transactions = createTransactions({
      config,
      runtime,
      mirror,
      watcher,
      chain,
      traffic,
      spending,
      observer,
      consensus: inProcessConsensus(this.devnet),
    });
    const { view: pool, service } = transactions;
    if (!service) throw new Error('A development node cannot be read-only');
    const close = (): Promise<void> => {
      // Don't wait for the budget to record its last fees, because its spending totals are being discarded.
      void budget?.close();
      return transactions.close(0);
    };
    const current = {
      chain,
      budget,
      pool,
      service,
      checkSponsorship,
      answers: new AnswerCache(chain.head, runtime.clock),
      close,
    };
    this.#wired = { base, current };
    return current;
  }
}
