import type { Engine } from '../../engine/engine.js';
import type { Draft } from '../../engine/state/draft.js';
import { getOrAdd } from '../../engine/state/history.js';
import { FIRST_NODE } from '../../engine/state/state.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import type { EvmScheduler } from '../evm-scheduler.js';
import { FaultQueue } from '../fault-queue.js';
import type { InjectedStatus } from '../injected-status.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Entry } from '../ledger/records.js';
import { TransactionGroup } from '../ledger/transaction-group.js';
import { dispatch, type DispatchContext, dispatchSchedule } from './dispatch.js';
import type { Envelope } from './envelope.js';
import { RemoteRetries } from './remote-retries.js';
import type { Admission } from './run-transaction.js';
import { DueSchedules } from './schedules/due-schedules.js';
import { ethereumOf } from './services/ethereum-service.js';
import { Throttles } from './throttles.js';

interface ConsensusFault extends InjectedStatus {
  count?: number;
  /** If set, the injected fault affects only the Ethereum transaction with this hash, which is in lower case. */
  ethereumHash?: string;
  /** If true, the transaction reaches the EVM and halts there with the injected status, instead of failing earlier. */
  ran?: boolean;
}

/** Orders accepted transactions, charges their fees and executes them. */
export class Consensus {
  delayMs = 0;
  /**
   * Simulated congestion multiplies fees and the gas price. `precheck` is the multiplier when a node receives a
   * transaction, and `consensus` is the multiplier when the transaction runs.
   */
  congestion = { precheck: 1n, consensus: 1n };
  readonly schedules: DueSchedules;
  readonly faults = new FaultQueue<ConsensusFault>();
  readonly remoteRetries = new RemoteRetries();
  #accepted = 0;
  /** The rate limits of the whole network and of each node. Undefined while throttling is disabled. */
  #throttles?: { network: Throttles; byNode: Map<number, Throttles> };

  constructor(
    private readonly ledger: Ledger,
    readonly scheduler: EvmScheduler,
    private readonly nodeCount: number,
  ) {
    this.schedules = new DueSchedules(ledger, scheduler, ({ num }, time, engine) =>
      this.#commit(engine, (context) => dispatchSchedule(num, context), time),
    );
  }

  /** The number of transactions that have been accepted, or have come due, but are not yet in the ledger. */
  get pending(): number {
    return this.#accepted + (this.schedules.isRunning ? 1 : 0);
  }

  setThrottles(on: boolean): void {
    const { ledger, nodeCount } = this;
    const nodes = Array.from({ length: nodeCount }, (_, index) => FIRST_NODE + index);
    const byNode = new Map(nodes.map((node) => [node, Throttles.atIngest(ledger, nodeCount)]));
    this.#throttles = on ? { network: Throttles.atConsensus(ledger), byNode } : undefined;
  }

  ingestThrottles(node: number): Throttles | undefined {
    return this.#throttles?.byNode.get(node);
  }

  /**
   * Executes a transaction after the consensus delay, and resolves to its record in the ledger. `envelopeAt` supplies
   * the transaction, and is called with the consensus time just before execution. Schedules that are due run first.
   *
   * On a fork, rejects without recording the transaction if the remote state cannot be fetched. If `delayMs` is above
   * 0, the fetch is retried for a while before that (see `RemoteRetries`).
   */
  async order(envelopeAt: (time: bigint) => Envelope, delayMs = this.delayMs): Promise<Entry> {
    // `envelopeAt` takes the transaction from the node's queue, so a retry must not call it again.
    let envelope: Envelope | undefined;
    const attempt = (): Promise<Entry> =>
      this.scheduler.exclusively((engine) =>
        this.#record((envelope ??= envelopeAt(this.ledger.blocks.preview().time)), engine),
      );
    this.#accepted++;
    try {
      if (delayMs > 0) await new Promise<void>((resolve) => this.ledger.clock.after(delayMs, resolve));
      return await (delayMs > 0 && this.ledger.state.source ? this.remoteRetries.run(attempt) : attempt());
    } finally {
      this.#accepted--;
    }
  }

  async #record(envelope: Envelope, engine: Engine): Promise<Entry> {
    await this.schedules.runOn(engine);
    const entry = await this.#commit(engine, async (context) => {
      const { handled, status } = await dispatch(envelope, context);
      // On a fork, this callback can be abandoned and run again. The next two changes cannot be undone, so they come
      // last.
      if (handled && status !== 'SUCCESS') this.ingestThrottles(envelope.node)?.reclaimCreations(envelope);
      this.ledger.state.pendingRewards.delete(envelope.id.payer);
    });
    this.schedules.setAlarm();
    return entry;
  }

  /**
   * Commits the transactions that `fill` dispatches. On a fork, `fill` runs again each time that it needs state that
   * has not been fetched. `now` replaces the clock's time.
   */
  #commit(engine: Engine, fill: (context: DispatchContext) => Promise<unknown>, now?: bigint): Promise<Entry> {
    const { ledger } = this;
    // However often a transaction runs, it counts against the rate limits only once.
    const admissions = new Map<Envelope, Admission>();
    const admit = (one: Envelope, draft: Draft): Admission => getOrAdd(admissions, one, () => this.#admit(one, draft));
    return whenLoaded(async () => {
      const group = new TransactionGroup(ledger, now);
      try {
        await fill({ ledger, engine, group, admit, multiplier: this.congestion.consensus });
      } catch (error) {
        group.discard();
        throw error;
      }
      return group.commit();
    });
  }

  /** A failure that a test has injected for the transaction takes precedence over the network's real rate limit. */
  #admit(envelope: Envelope, draft: Draft): Admission {
    // A schedule reserved its capacity when it was created.
    if (envelope.schedule) return { throttled: false };
    const fault =
      envelope.kind === 'ETHEREUMTRANSACTION'
        ? this.faults.take(({ ethereumHash }) => !ethereumHash || ethereumHash === ethereumOf(envelope, draft)?.hash)
        : undefined;
    if (fault) return { fault, throttled: !fault.ran && fault.status === 'THROTTLED_AT_CONSENSUS' };
    return { throttled: this.#throttles?.network.admit(envelope) === false };
  }
}
