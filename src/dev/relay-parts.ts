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
 * Builds and owns the parts of the relay that remember chain state, such as its caches and transaction pool. After the
 * chain is edited or reverted, these parts are rebuilt so that nothing stale remains.
 */
export class RelayParts {
  readonly filters = new FilterStore();
  #wired?: { base: Base; current: Current };

  constructor(private readonly devnet: EditableDevnet) {}

  get current(): Current {
    if (!this.#wired) throw new Error('The relay has not started');
    return this.#wired.current;
  }

  /**
   * Discards what the relay remembers about the chain. Rebuilds the caches and the transaction pool, and moves back any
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

    let budget: Budget | undefined;
    if (config.HBAR_RATE_LIMIT_TINYBAR > 0n) {
      // The ledger adds up the fees that the relay has paid. Before it allows any spending, it waits for the mirror
      // node to reach the time in the last argument. Pass the newest block's time: an idle devnet mines no blocks, so
      // its mirror would never reach the current time.
      const ledger = new MemoryLedger(config.HBAR_RATE_LIMIT_DURATION, runtime.clock, 0, this.devnet.head.endMs);
      // Silence the HBAR budget's logger on every rebuild after the first, so that its startup messages are not
      // repeated after each revert.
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
      // Don't wait for the HBAR budget to finish counting the last transaction fees, because its totals are about to be
      // discarded.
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
