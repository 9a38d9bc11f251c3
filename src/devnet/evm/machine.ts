// This folder runs contracts. `Machine` is the entry point: it schedules transactions and simulations, and executes
// each on a `HederaEvm`, which is the ethereumjs EVM with Hedera's rules added. `DraftStateManager` gives the EVM
// access to the ledger, `ActionTracer` records call frames, and `Pacer` keeps long simulations from blocking the event
// loop.

import { setImmediate as nextTask } from 'node:timers/promises';
import type { EVMMockBlockchainInterface, InterpreterStep } from '@ethereumjs/evm';
import { Address } from '@ethereumjs/util';
import type { proto } from '@hiero-ledger/proto';
import { fromHex, hex, longZero, max, min, NANOS_PER_SECOND, refOfAddress } from '../ledger/encoding.js';
import { floorGas, type GasInput, intrinsicGas } from '../ledger/ethereum/gas.js';
import { isKeyOf } from '../ledger/keys.js';
import type { Ledger, Turn } from '../ledger/ledger.js';
import type { Execution, Status } from '../ledger/records.js';
import { FUNDING_ACCOUNT } from '../ledger/state.js';
import { ActionTracer } from './action-tracer.js';
import { delegate } from './delegate.js';
import { DraftStateManager } from './draft-state-manager.js';
import { HederaEvm, statusOf } from './hedera-evm.js';
import { Pacer } from './pacer.js';

const COINBASE = addressOf(longZero(FUNDING_ACCOUNT));
const MAX_REFUND_QUOTIENT = 5n;
/**
 * The most simulations (calls, gas estimates and trace replays) that can run concurrently, each on its own EVM. Any
 * further simulation runs on the main EVM, where it blocks the event loop as a transaction does.
 */
const MAX_SIMULATIONS = 16;

/**
 * A call or deployment to execute. Amounts are in tinybar. The caller must ensure that the sender exists and can afford
 * `value`, and that `gasLimit` covers the intrinsic gas.
 */
export interface Call extends GasInput {
  from: string;
  value: bigint;
  gasLimit: bigint;
  gasPrice: bigint;
  /** Set for a call that is not made by an Ethereum transaction. Such a call does not increment the sender's nonce. */
  native?: {
    /** For a deployment, the number of the account that becomes the new contract. */
    deployAt?: number;
    isQuery?: boolean;
  };
  /**
   * Returns whether a key has signed the transaction. By default, only the sender's own key counts as having signed.
   */
  signedBy?: (key: proto.IKey) => boolean;
  ignoresKeys?: boolean;
  haltWith?: Status;
}

export type StepListener = (step: InterpreterStep) => void;

/** Runs transactions and simulations on the network's EVM. */
export class Machine {
  readonly #accounts = new DraftStateManager();
  readonly #evm: HederaEvm;
  readonly #tracer: ActionTracer;
  #queue: Promise<unknown> = Promise.resolve();
  readonly #idleMachines: Machine[] = [];
  readonly #simulations = new Set<Promise<unknown>>();

  constructor(
    private readonly ledger: Ledger,
    private readonly pacer?: Pacer,
  ) {
    const blockchain: EVMMockBlockchainInterface = {
      getBlock: (number) => Promise.resolve({ hash: () => shortHash(ledger.blocks.closed[number]?.hash ?? '') }),
      putBlock: () => Promise.resolve(),
      shallowCopy: () => blockchain,
    };
    this.#evm = new HederaEvm(ledger, this.#accounts, blockchain, pacer?.opcodes);
    this.#tracer = new ActionTracer(this.#evm, this.#accounts);
  }

  /**
   * Runs jobs one at a time, each in its own event loop task. The EVM never waits for I/O or timers, so nothing else
   * can run, or change the ledger, between a job's first step and its last.
   */
  exclusively<T>(job: () => Promise<T>): Promise<T> {
    const done = this.#queue.then(() => nextTask()).then(job);
    this.#queue = done.catch(() => undefined);
    return done;
  }

  /**
   * Runs a job that commits nothing, such as a call or a gas estimate. The job gets a separate EVM that yields to the
   * event loop, so a long-running contract does not block other work. Transactions that commit in the meantime are
   * invisible to the job, because the job reads the state as of a fixed time.
   */
  async simulate<T>(job: (machine: Machine) => Promise<T>): Promise<T> {
    const { result } = await this.exclusively(async () => {
      if (this.#simulations.size >= MAX_SIMULATIONS) return { result: await job(this) };
      const simulator = this.#idleMachines.pop() ?? new Machine(this.ledger, new Pacer());
      simulator.pacer?.restart();
      const result: Promise<T> = Promise.resolve(simulator)
        .then(job)
        .finally(() => {
          this.#simulations.delete(result);
          this.#idleMachines.push(simulator);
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

  /**
   * Executes a call, and leaves its state changes uncommitted in `draft`. Increments the sender's nonce and transfers
   * the value, but does not charge for gas. Must be called from a job passed to `exclusively` or `simulate`.
   */
  async execute({ draft, block }: Turn, call: Call, onStep?: StepListener): Promise<Execution> {
    const evm = this.#evm;
    // An account can be called by its zero-padded account number, or by its own EVM address if it has one. The EVM
    // would treat those as two accounts, so always give it the account's own address.
    const resolve = (address: string): Address => addressOf(draft.find(refOfAddress(address))?.address ?? address);
    const caller = resolve(call.from);
    const to = call.to === undefined ? undefined : resolve(call.to);
    const { chainId, pectra } = this.ledger;
    const intrinsic = intrinsicGas(call, pectra);
    const terms = { chainId, sender: caller.toString(), gasLeft: call.gasLimit - intrinsic };
    const delegations = delegate(draft, call.authorizations ?? [], terms);
    const upFront = intrinsic + delegations.gas;
    this.#reset({ draft, block }, [caller, COINBASE, to ?? caller, ...delegations.authorities.map(addressOf)], onStep);
    const { native, ignoresKeys, signedBy = (key: proto.IKey): boolean => isKeyOf(key, call.from) } = call;
    const deployAt = native?.deployAt === undefined ? undefined : addressOf(longZero(native.deployAt));
    evm.begin({
      prices: this.ledger.rates.prices(draft.at),
      signedBy,
      ignoresKeys,
      deployAt,
      isQuery: native?.isQuery,
      haltWith: call.haltWith,
    });
    for (const { address, storageKeys } of pectra ? (call.accessList ?? []) : []) {
      evm.journal.addAlwaysWarmAddress(address);
      for (const key of storageKeys) evm.journal.addAlwaysWarmSlot(address, key);
    }
    const actions = this.#tracer.start();
    const header = {
      number: BigInt(block.number),
      timestamp: block.from / NANOS_PER_SECOND,
      coinbase: COINBASE,
      difficulty: 0n,
      prevRandao: shortHash(block.previousHash),
      gasLimit: call.gasLimit,
      baseFeePerGas: 0n,
      getBlobGasPrice: () => 1n,
    };
    const { value, data, gasPrice } = call;
    const options = { caller, to, value, data, gasPrice, gasLimit: call.gasLimit - upFront, block: { header } };
    const { execResult, createdAddress } = await evm.runCall({
      ...options,
      skipNonceIncrement: native !== undefined,
      isStatic: native?.isQuery,
    });

    for (const address of execResult.selfdestruct?.keys() ?? []) {
      if (execResult.createdAddresses?.has(address)) await this.#accounts.deleteAccount(addressOf(address));
    }
    const status = statusOf(execResult.exceptionError);
    const spent = upFront + execResult.executionGasUsed;
    const refund = min((execResult.gasRefund ?? 0n) + delegations.refund, spent / MAX_REFUND_QUOTIENT);
    const floor = floorGas(call, pectra);
    const target = to ?? (status === 'SUCCESS' ? createdAddress : undefined);
    const recipient = target && actions[0]?.recipient;
    const created = new Set(
      actions.filter(({ type }) => type === 'CREATE').map(({ recipient }) => recipient?.num ?? -1),
    );
    return {
      status,
      output: Uint8Array.from(execResult.returnValue),
      gasUsed: max(spent - refund, floor),
      gasConsumed: max(spent, floor),
      recipient: recipient && { num: recipient.num, address: target.toString() },
      createdContracts: [...created].filter((num) => draft.find(num)?.contract),
      logs: (execResult.logs ?? []).map(([emitter, topics, logData]) => {
        const address = hex(emitter);
        // A token can emit logs too. A token has no account to look up, but its address is just its number padded with
        // zeros.
        const contract = draft.find(refOfAddress(address))?.num ?? Number(address);
        return { contract, address, topics: topics.map(hex), data: logData };
      }),
      actions,
      slots: draft.slotsUsed().filter(({ contract }) => draft.find(contract)),
      unsupported: evm.unsupported,
    };
  }

  #reset({ draft }: Turn, warm: Address[], onStep?: StepListener): void {
    const evm = this.#evm;
    this.#accounts.use(draft);
    evm.transientStorage.clear();
    evm.journal.cleanJournal();
    for (const address of [...evm.precompiles.keys(), ...warm.map(({ bytes }) => hex(bytes))]) {
      evm.journal.addAlwaysWarmAddress(address);
    }
    evm.events.removeAllListeners('step');
    if (onStep) evm.events.on('step', onStep);
  }
}

function addressOf(address: string): Address {
  return new Address(new Uint8Array(fromHex(address)));
}

function shortHash(hash: string): Uint8Array {
  return new Uint8Array(fromHex(hash).subarray(0, 32));
}
