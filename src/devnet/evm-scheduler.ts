import { setImmediate as nextTask } from 'node:timers/promises';
import { Engine, type Network } from '../engine/engine.js';
import { nativeRule } from './consensus/schedules/native-rule.js';
import type { Ledger } from './ledger/ledger.js';
import { Pacer } from './pacer.js';

/**
 * The most simulations (calls, gas estimates and trace replays) that can run concurrently, each on its own EVM. Any
 * further simulation runs on the main EVM, where it blocks the event loop as a transaction does.
 */
const MAX_SIMULATIONS = 16;

/** An engine for simulations, and the `Pacer` that makes its EVM yield to the event loop. */
interface Simulator {
  engine: Engine;
  pacer: Pacer;
}

function networkOf({ chainId, prague, rates, blocks }: Ledger): Network {
  return {
    chainId,
    prague,
    nativeRule,
    pricesAt: (time) => rates.prices(time),
    blockHash: (number) => blocks.hashOf(number),
  };
}

/** Decides when the devnet's transactions and simulations run, and gives each of them an `Engine` to run on. */
export class EvmScheduler {
  #network: Network;
  #mainEngine: Engine;
  #queue: Promise<unknown> = Promise.resolve();
  readonly #idleSimulators: Simulator[] = [];
  readonly #simulations = new Set<Promise<unknown>>();

  constructor(private readonly ledger: Ledger) {
    this.#network = networkOf(ledger);
    this.#mainEngine = new Engine(this.#network);
  }

  /** Replaces the engines if the ledger's rules have changed. Call this only inside `afterSimulations`. */
  followRules(): void {
    if (this.#network.prague === this.ledger.prague) return;
    this.#network = networkOf(this.ledger);
    this.#mainEngine = new Engine(this.#network);
    this.#idleSimulators.length = 0;
  }

  /**
   * Runs jobs one at a time, each in its own event loop task. Nothing else may change the ledger between a job's first
   * step and its last. A job waits for I/O only on a fork, where it may have to fetch remote state.
   */
  exclusively<T>(job: (engine: Engine) => Promise<T>): Promise<T> {
    const { blocks } = this.ledger;
    const done = this.#queue.then(async () => {
      await nextTask();
      blocks.busy = true;
      try {
        return await job(this.#mainEngine);
      } finally {
        blocks.busy = false;
      }
    });
    this.#queue = done.catch(() => undefined);
    return done;
  }

  /**
   * Runs a job that commits nothing, such as a call or a gas estimate. The job gets a separate EVM that yields to the
   * event loop, so a long-running contract does not block other work. Transactions that commit in the meantime are
   * invisible to the job, because the job reads the state as of a fixed time.
   */
  async simulate<T>(job: (engine: Engine) => Promise<T>): Promise<T> {
    const { result } = await this.exclusively(async (mainEngine) => {
      if (this.#simulations.size >= MAX_SIMULATIONS) return { result: await job(mainEngine) };
      const simulator = this.#idleSimulators.pop() ?? this.#newSimulator();
      simulator.pacer.restart();
      const result: Promise<T> = Promise.resolve(simulator.engine)
        .then(job)
        .finally(() => {
          this.#simulations.delete(result);
          this.#idleSimulators.push(simulator);
        });
      this.#simulations.add(result);
      return { result };
    });
    return result;
  }

  /**
   * Like `exclusively`, but first waits for running simulations to finish. Use this for a job that rewrites past state,
   * which simulations may still be reading.
   */
  afterSimulations(job: () => void): Promise<void> {
    return this.exclusively(() => Promise.allSettled(this.#simulations).then(job));
  }

  #newSimulator(): Simulator {
    const pacer = new Pacer();
    return { engine: new Engine(this.#network, pacer.opcodes), pacer };
  }
}
