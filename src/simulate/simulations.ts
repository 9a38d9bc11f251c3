// This folder runs calls on the relay's own copy of Hedera's EVM (`src/engine`), for the methods that the mirror node
// cannot answer: `eth_simulateV1`, `debug_traceCall`, `trace_call` and `eth_createAccessList`.
//
// This file queues the simulations, and gives each one a worker thread (`simulation-thread.ts`). Only the code in
// `worker/` runs the engine. It asks the main thread for the state that it needs (`messages.ts`), which comes from the
// mirror (`mirror-state.ts`) or, on the development node, from the local chain (`local-state.ts`).

import type { BlockId } from '../chain/block-id.js';
import { blockSeconds } from '../chain/blocks/arrange.js';
import { gasLimitOf } from '../chain/blocks/build-block.js';
import type { Chain } from '../chain/create-chain.js';
import { Gate, type Requester } from '../chain/gate.js';
import type { Config } from '../config/load-config.js';
import { refused, RpcError, UnavailableError } from '../rpc/errors.js';
import type { JsonText } from '../rpc/json-text.js';
import { LIMITS, SimulationCode } from './limits.js';
import type { Ask, Job } from './messages.js';
import { SimulationThread } from './simulation-thread.js';
import type { WithState } from './state-access.js';
import type { Task } from './tasks.js';

const SIMULATIONS_AT_ONCE = { slots: 2, spareSlots: 2 };
/** A thread that has had no job for this long is stopped, to free its memory. */
const IDLE_THREAD_MS = 5 * 60_000;
/** A new thread that has not loaded the engine in this time is stopped. */
const MAX_LOAD_MS = 60_000;
const WATCH_INTERVAL_MS = 100;
/**
 * How long a worker caches the values of a recent block. If the mirror's database replica lacks that block, it returns
 * older values without an error, so these values must expire.
 */
const KEEP_UNSETTLED_MS = 10_000;

/** The JSON-RPC call that asked for a simulation. */
interface Client extends Requester {
  /** Whether the response can no longer be delivered. */
  abandoned: () => boolean;
}

/** Runs a task on the state at the end of a block, and resolves with the method's result. */
export type Simulate = (task: Task, block: BlockId, client: Client) => Promise<JsonText>;

const closing = (): Error => new UnavailableError('relay', 'it is stopping');
const clientLeft = (): Error => new UnavailableError('relay', 'the client no longer waits for the simulation');

/** The specification defines its special error codes only for `eth_simulateV1`. geth's other methods use -32000. */
function withOrdinaryCode(error: unknown): unknown {
  const isSpecial = error instanceof RpcError && Object.values<number>(SimulationCode).includes(error.code);
  return isSpecial ? refused(error.message) : error;
}

/** Owns the worker threads, and limits how many simulations run at once and for how long. */
export class Simulations {
  readonly #gate: Gate<JsonText>;
  readonly #threads = new Set<SimulationThread>();
  readonly #idle: { thread: SimulationThread; timer: NodeJS.Timeout }[] = [];
  #jobCount = 0;
  #isClosed = false;

  constructor(private readonly config: Config) {
    this.#gate = new Gate({ what: 'simulations', ...SIMULATIONS_AT_ONCE, timeoutMs: config.SERVER_REQUEST_TIMEOUT_MS });
  }

  /** Returns the function with which the methods simulate calls on `chain`. */
  on({ headers, finality }: Pick<Chain, 'headers' | 'finality'>, withState: WithState): Simulate {
    const { CHAIN_ID: chainId, MAX_TRANSACTION_GAS_LIMIT, CALL_DATA_SIZE_LIMIT } = this.config;
    const callLimits = { gas: BigInt(MAX_TRANSACTION_GAS_LIMIT), dataBytes: CALL_DATA_SIZE_LIMIT };

    const simulate: Simulate = async (task, id, client) => {
      if (client.abandoned()) throw clientLeft();
      const header = await headers.require(id);
      const block = {
        number: header.number,
        hash: header.hash,
        parentHash: header.previous_hash,
        seconds: blockSeconds(header),
        gasLimit: gasLimitOf(header),
      };
      const keepMs = finality.isSettled(header) ? undefined : KEEP_UNSETTLED_MS;
      return withState(header.number, client.meter, ({ local, read }) => {
        const answer: Ask = async (question) =>
          question.kind === 'blockHash' ? (await headers.require(BigInt(question.number))).hash : read(question);
        return this.#run({ task, block, chainId, callLimits, keepMs, local }, answer, client);
      });
    };

    return async (task, id, client) => {
      try {
        // The gate runs jobs with the same key only once, and shares the result. Give every job its own key, or one
        // client could cancel another client's simulation by disconnecting.
        return await this.#gate.pass(client.caller, String(this.#jobCount++), () => simulate(task, id, client));
      } catch (error) {
        throw task.kind === 'blocks' ? error : withOrdinaryCode(error);
      }
    };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const { timer } of this.#idle.splice(0)) clearTimeout(timer);
    await Promise.all([...this.#threads].map((thread) => thread.stop(closing())));
  }

  async #run(job: Job, answer: Ask, client: Client): Promise<JsonText> {
    const thread = this.#takeThread();
    // Allow only half of the request's time, so that a simulation that had to wait can still report its own timeout.
    const limitMs = Math.ceil(this.config.SERVER_REQUEST_TIMEOUT_MS / 2);
    let deadlineMs = performance.now() + MAX_LOAD_MS;
    const watch = setInterval(() => {
      // Let a new thread finish loading for the next client, even if this client has left.
      if (thread.isBusy && client.abandoned()) void thread.stop(clientLeft());
      else if (performance.now() > deadlineMs) {
        void thread.stop(new RpcError(SimulationCode.timeout, `execution aborted (timeout = ${limitMs} ms)`));
      }
    }, WATCH_INTERVAL_MS);
    try {
      await thread.loaded;
      deadlineMs = performance.now() + limitMs;
      return await thread.run(job, answer);
    } finally {
      clearInterval(watch);
      this.#putBack(thread);
    }
  }

  /** Prefers the thread that was used last, so that the others stay idle and are stopped. */
  #takeThread(): SimulationThread {
    if (this.#isClosed) throw closing();
    const idle = this.#idle.pop();
    clearTimeout(idle?.timer);
    if (idle?.thread.hasStopped) {
      this.#threads.delete(idle.thread);
      return this.#takeThread();
    }
    const thread = idle?.thread ?? new SimulationThread(LIMITS.heapMib);
    this.#threads.add(thread);
    return thread;
  }

  #putBack(thread: SimulationThread): void {
    if (thread.hasStopped) {
      this.#threads.delete(thread);
      return;
    }
    const retire = (): void => {
      this.#idle.splice(this.#idle.indexOf(idle), 1);
      this.#threads.delete(thread);
      void thread.stop(closing());
    };
    const idle = { thread, timer: setTimeout(retire, IDLE_THREAD_MS) };
    this.#idle.push(idle);
  }
}
