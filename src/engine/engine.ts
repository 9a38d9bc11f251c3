// The engine applies Hedera's rules to Hedera's state. It has no clock and no I/O of its own: its caller supplies the
// state, the block and the prices, and decides whether to commit the changes. That state can be backed by a remote
// network (see `state/state-source.ts`). The devnet and the relay's simulations are built on top of the engine.
//
// `state/` stores accounts, storage, tokens and all other entities, and collects one transaction's changes in a
// `Draft`. `operations/` has the rules for accounts, transfers, allowances, tokens and files. `schedules/` and
// `topics/` have those for scheduled transactions and message logs. Contracts reach Hedera's services through
// `system-contracts/`. `evm/` adds Hedera's rules to the ethereumjs EVM. `ethereum/` and `formats/` encode and decode
// values. `prices.ts` computes fees from `fee-table.ts`.
//
// To run a contract, pass a draft to `Engine.execute`. To apply a rule without the EVM, pass a draft to `attempt` in
// `operations/operation.ts`.

import type { EVMMockBlockchainInterface, EVMOpts, EVMResult, InterpreterStep } from '@ethereumjs/evm';
import { Address } from '@ethereumjs/util';
import type { proto } from '@hiero-ledger/proto';
import type { Origin } from './effects.js';
import { floorGas, type GasInput, intrinsicGas } from './ethereum/gas.js';
import { ActionTracer, type FrameListener } from './evm/action-tracer.js';
import { delegate } from './evm/delegate.js';
import { DraftStateManager } from './evm/draft-state-manager.js';
import { HederaEvm } from './evm/hedera-evm.js';
import { isTraceTooLarge, outcomeOf } from './evm/outcome.js';
import { type Action, errorMessageOf, type Execution } from './execution.js';
import { fromHex, hex, longZero, max, min, NANOS_PER_SECOND, refOfAddress } from './formats/encoding.js';
import { isKeyOf } from './formats/keys.js';
import type { Prices } from './prices.js';
import type { SchedulingNetwork } from './schedules/signature-check.js';
import type { Draft } from './state/draft.js';
import { isDeleted } from './state/account.js';
import { FUNDING_ACCOUNT } from './state/state.js';
import type { Status } from './status.js';

const COINBASE = addressOf(longZero(FUNDING_ACCOUNT));
const MAX_REFUND_QUOTIENT = 5n;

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
    /** True for a read-only query, which runs like a STATICCALL and leaves no record. */
    isQuery?: boolean;
  };
  /**
   * Returns whether a key has signed the transaction. By default, only the sender's own key counts as having signed.
   */
  signedBy?: (key: proto.IKey) => boolean;
  /** If true, a system contract treats every key as having signed. The mirror runs calls and estimates this way. */
  ignoresKeys?: boolean;
  /** If set, the call halts at once with this status. Tests use this to inject a failure. */
  haltWith?: Status;
}

export type StepListener = (step: InterpreterStep) => void;

/** What the engine needs to know about a network, apart from its state. */
export interface Network extends SchedulingNetwork {
  readonly chainId: number;
  /** Whether the EVM follows Ethereum's Prague rules, as it does from Hedera's release 0.77. If not, it is Cancun. */
  readonly prague: boolean;
  /** Returns the prices at a consensus time. System contracts use them to convert between US dollars and HBAR. */
  pricesAt(time: bigint): Prices;
  /** Returns an earlier block's hash in hex, for the BLOCKHASH opcode, or `undefined` if there is no such block. */
  blockHash(number: number): string | undefined;
}

/** The block in which a call runs. */
export interface BlockContext {
  readonly number: number;
  /** The hash of the block before this one, in hex. Contracts see its first 32 bytes as `block.prevrandao`. */
  readonly previousHash: string;
  /** The consensus time at which the block starts, in nanoseconds. Contracts see it as `block.timestamp`. */
  readonly from: bigint;
  /** Values that a simulation shows to contracts in place of Hedera's own. Fees are in tinybar. */
  readonly overrides?: {
    coinbase?: string;
    prevRandao?: string;
    gasLimit?: bigint;
    baseFee?: bigint;
    blobBaseFee?: bigint;
  };
}

/** Runs contract calls and deployments on one EVM. To run several calls concurrently, use an `Engine` for each. */
export class Engine {
  readonly #accounts = new DraftStateManager();
  readonly #evm: HederaEvm;
  readonly #tracer: ActionTracer;

  constructor(
    private readonly network: Network,
    customOpcodes?: EVMOpts['customOpcodes'],
  ) {
    const blockchain: EVMMockBlockchainInterface = {
      getBlock: (number) => Promise.resolve({ hash: () => shortHash(network.blockHash(number) ?? '') }),
      putBlock: () => Promise.resolve(),
      shallowCopy: () => blockchain,
    };
    this.#evm = new HederaEvm(network, this.#accounts, blockchain, customOpcodes);
    this.#tracer = new ActionTracer(this.#evm, this.#accounts);
  }

  /** Reports the call frames of all later executions to `listener`, in place of any earlier listener. */
  watchFrames(listener: FrameListener): void {
    this.#tracer.listener = listener;
  }

  /** Moves or removes Ethereum's precompiles in all later executions, as a simulation's state overrides can. */
  movePrecompiles(moves: ReadonlyMap<string, string | undefined>): void {
    this.#evm.movePrecompiles(moves);
  }

  /**
   * Executes a call, and leaves its state changes uncommitted in `draft`. Increments the sender's nonce and transfers
   * the value, but does not charge for gas. The previous call on this engine must have finished.
   *
   * If the state has a remote source, this can throw `NotLoaded`. The engine can then be used again, with a new draft.
   */
  async execute(
    { draft, block, origin }: { draft: Draft; block: BlockContext; origin?: Origin },
    call: Call,
    onStep?: StepListener,
  ): Promise<Execution> {
    const evm = this.#evm;
    const sender = draft.find(refOfAddress(call.from));
    const caller = addressOf(sender?.address ?? call.from);
    const to = call.to === undefined ? undefined : addressOf(targetOf(draft, call.to));
    const { chainId, prague } = this.network;
    const intrinsic = intrinsicGas(call, prague);
    const terms = { chainId, sender: caller.toString(), gasLeft: call.gasLimit - intrinsic };
    const delegations = delegate(draft, call.authorizations ?? [], terms);
    const upFront = intrinsic + delegations.gas;
    const { overrides = {} } = block;
    const coinbase = overrides.coinbase === undefined ? COINBASE : addressOf(overrides.coinbase);
    // Unlike Ethereum, Hedera does not start with the coinbase address warm.
    this.#reset(draft, [caller, to ?? caller, ...delegations.authorities.map(addressOf)], onStep);
    const { native, ignoresKeys, signedBy = (key: proto.IKey): boolean => isKeyOf(key, call.from) } = call;
    const deployAt = native?.deployAt === undefined ? undefined : addressOf(longZero(native.deployAt));
    evm.begin({
      network: this.network,
      origin,
      prices: this.network.pricesAt(draft.at),
      signedBy,
      ignoresKeys,
      deployAt,
      isQuery: native?.isQuery,
      haltWith: call.haltWith,
    });
    for (const { address, storageKeys } of prague ? (call.accessList ?? []) : []) {
      evm.journal.addAlwaysWarmAddress(address);
      for (const key of storageKeys) evm.journal.addAlwaysWarmSlot(address, key);
    }
    const actions = this.#tracer.start();
    const header = {
      number: BigInt(block.number),
      timestamp: block.from / NANOS_PER_SECOND,
      coinbase,
      difficulty: 0n,
      prevRandao: shortHash(overrides.prevRandao ?? block.previousHash),
      gasLimit: overrides.gasLimit ?? call.gasLimit,
      baseFeePerGas: overrides.baseFee ?? 0n,
      getBlobGasPrice: () => overrides.blobBaseFee ?? 1n,
    };
    if (sender && !native) draft.update(sender.num, { nonce: draft.get(sender.num).nonce + 1n });
    const mark = draft.mark();
    const result = await evm.runCall({
      caller,
      to,
      value: call.value,
      data: call.data,
      gasPrice: call.gasPrice,
      gasLimit: call.gasLimit - upFront,
      block: { header },
      skipNonceIncrement: true,
      isStatic: native?.isQuery,
    });

    const { executionGasUsed, gasRefund = 0n } = result.execResult;
    const spent = upFront + executionGasUsed;
    const refund = min(gasRefund + delegations.refund, spent / MAX_REFUND_QUOTIENT);
    const floor = floorGas(call, prague);
    const run = {
      ...(await this.#finish(result, actions, to)),
      gasUsed: max(spent - refund, floor),
      gasConsumed: max(spent, floor),
    };
    if (native?.isQuery || !isTraceTooLarge(actions, run.slots)) return run;
    draft.rollBack(mark);
    return {
      ...run,
      status: 'INSUFFICIENT_GAS',
      errorMessage: errorMessageOf(run),
      cutShort: run.cutShort ?? 'traceTooLarge',
      recipient: to && run.recipient,
      createdContracts: [],
      logs: [],
    };
  }

  /** Describes an execution that has ended, and deletes the contracts that destroyed themselves in it. */
  async #finish(
    { execResult, createdAddress }: EVMResult,
    actions: Action[],
    to?: Address,
  ): Promise<Omit<Execution, 'gasUsed' | 'gasConsumed'>> {
    const { draft } = this.#accounts;
    const target = to ?? (execResult.exceptionError ? undefined : createdAddress);
    const recipient = target && actions[0]?.recipient;
    const created = new Set(
      actions.filter(({ type }) => type === 'CREATE').map(({ recipient }) => recipient?.num ?? -1),
    );
    const described = {
      ...outcomeOf(execResult),
      output: Uint8Array.from(execResult.returnValue),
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
      unsupported: this.#evm.unsupported,
    };
    // Delete last, because a deleted contract can no longer be found by its address.
    for (const address of execResult.selfdestruct?.keys() ?? []) {
      if (execResult.createdAddresses?.has(address)) await this.#accounts.deleteAccount(addressOf(address));
    }
    return described;
  }

  #reset(draft: Draft, warm: Address[], onStep?: StepListener): void {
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

/**
 * Returns the address that a transaction really calls. A transaction may name a contract by its zero-padded number,
 * although the EVM knows the contract only by its own address. Hedera does not do the same for other accounts.
 */
function targetOf(draft: Draft, address: string): string {
  const account = draft.find(refOfAddress(address));
  return account?.contract && !isDeleted(account) ? account.address : address;
}

function addressOf(address: string): Address {
  return new Address(new Uint8Array(fromHex(address)));
}

function shortHash(hash: string): Uint8Array {
  return new Uint8Array(fromHex(hash).subarray(0, 32));
}
