import { ZERO_ADDRESS } from '../../chain/aliases.js';
import { type BlockContext, type Call, Engine, type StepListener } from '../../engine/engine.js';
import type { Authorization } from '../../engine/ethereum/ethereum-transaction.js';
import { minimumGas } from '../../engine/ethereum/gas.js';
import type { FrameListener } from '../../engine/evm/action-tracer.js';
import type { Execution } from '../../engine/execution.js';
import { fromHex, refOfAddress, word } from '../../engine/formats/encoding.js';
import { Draft } from '../../engine/state/draft.js';
import type { Account } from '../../engine/state/account.js';
import { State, TREASURY } from '../../engine/state/state.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { refused, RpcError } from '../../rpc/errors.js';
import { largest, smallest } from '../../values/bigints.js';
import { limitExceeded, LIMITS, SimulationCode } from '../limits.js';
import type { Job } from '../messages.js';
import type { SimulatedCall, SimulatedOverrides } from '../tasks.js';
import { checkFreeAddress } from './free-address.js';
import type { SimulatedNetwork } from './network.js';
import { overriddenState } from './overridden-state.js';
import { precompileMoves } from './precompiles.js';
import { checkFunds, checkGasTerms, checkNonce } from './validate.js';

/** Watches one execution of a call. */
export interface Observer extends Partial<FrameListener> {
  onStep?: StepListener;
}

interface RunOptions<T> {
  /** If set, the call is checked as a transaction is, and pays for its gas at this base fee, in weibar. */
  validateAt?: bigint;
  /** Makes an observer. A call starts again when it needs state that is not loaded, and then gets a new observer. */
  observe?: (draft: Draft) => T;
}

/** A call that has run. Its changes are in `draft`, and are not committed. */
export interface Run<T> {
  /** The sender as it was before the call. */
  sender: Account;
  gasLimit: bigint;
  execution: Execution;
  draft: Draft;
  observer?: T;
  /** Converts a zero-padded account number to the account's own EVM address. Any other address stays as it is. */
  addressOf: (address: string) => string;
}

function authorizationsOf({ authorizationList = [] }: SimulatedCall): Authorization[] {
  return authorizationList.map(({ yParity, r, s, ...signed }) => ({
    ...signed,
    parity: yParity,
    r: fromHex(word(r)),
    s: fromHex(word(s)),
  }));
}

/** Finds the sender. As in `eth_call`, a sender need not have an account, and a missing sender is the zero address. */
function senderOf(draft: Draft, from: string, value: bigint): Account {
  const ref = refOfAddress(from);
  const account = draft.find(ref);
  // `eth_call` takes the value from Hedera's treasury if there is no sender.
  if (from === ZERO_ADDRESS && (account?.balance ?? 0n) < value) return draft.get(TREASURY);
  if (account) return account;
  checkFreeAddress(draft, from);
  return draft.create(typeof ref === 'number' ? { num: ref } : { address: ref });
}

/** A private copy of a network's state, on which calls can run and build on each other. */
export class Sandbox {
  readonly #engine: Engine;
  #state: State;
  /** The consensus time of the newest commit, in nanoseconds. */
  #time: bigint;

  constructor(
    readonly network: SimulatedNetwork,
    readonly limits: Job['callLimits'],
  ) {
    this.#engine = new Engine(network);
    this.#state = new State(network.source);
    this.#state.nextNum = network.nextNum;
    this.#time = network.source.time;
  }

  /** Applies state overrides. As in geth, a precompile stays moved only until the next call of this method. */
  async override(overrides: SimulatedOverrides): Promise<void> {
    this.#engine.movePrecompiles(precompileMoves(overrides, this.network));
    if (Object.keys(overrides).length > 0) this.#state = await overriddenState(this.#state, this.#time, overrides);
  }

  /** Runs a call. Throws an `RpcError` if the call cannot start, or needs a feature that the engine lacks. */
  async run<T extends Observer>(
    request: SimulatedCall,
    block: BlockContext,
    { validateAt, observe }: RunOptions<T> = {},
  ): Promise<Run<T>> {
    const validates = validateAt !== undefined;
    if (validates) checkGasTerms(request, { baseFee: validateAt, maxGas: this.limits.gas });
    const call = this.#callOf(request, validateAt);
    const paidPrice = validates ? call.gasPrice : 0n;

    const run = await whenLoaded(async () => {
      // Token and schedule rules read the time from the draft, so move the draft along with the block's time.
      const draft = new Draft(this.#state, largest(this.#time + 1n, block.from));
      const sender = senderOf(draft, call.from, call.value);
      if (validates) checkNonce(request, sender);
      checkFunds(sender, call.gasLimit * paidPrice + call.value);
      draft.credit(sender.num, -call.gasLimit * paidPrice);

      const observer = observe?.(draft);
      this.#engine.watchFrames(withFrameLimit(observer));
      const onStep = observer?.onStep?.bind(observer);
      const execution = await this.#engine.execute({ draft, block }, { ...call, from: sender.address }, onStep);
      draft.credit(sender.num, (call.gasLimit - execution.gasUsed) * paidPrice);
      const addressOf = (address: string): string => draft.find(refOfAddress(address))?.address ?? address;
      return { sender, gasLimit: call.gasLimit, execution, draft, observer, addressOf };
    });
    const { unsupported } = run.execution;
    if (unsupported !== undefined) throw refused(`the call cannot be simulated: ${unsupported}`);
    return run;
  }

  /** Keeps a call's changes, so that later calls see them. */
  commit({ draft }: Run<unknown>): void {
    draft.commit();
    this.#time = draft.at;
  }

  #callOf(request: SimulatedCall, baseFee?: bigint): Call {
    const { from = ZERO_ADDRESS, to, gas = this.limits.gas, value = 0n, accessList } = request;
    const { prague, prices } = this.network;
    const data = new Uint8Array(fromHex(request.data ?? '0x'));
    if (data.length > this.limits.dataBytes) {
      const code = to === undefined ? SimulationCode.initCodeSize : SimulationCode.limitExceeded;
      throw new RpcError(code, `oversized data: call data of ${data.length} bytes, limit ${this.limits.dataBytes}`);
    }
    const authorizations = authorizationsOf(request);
    if (authorizations.length > 0 && !prague)
      throw refused('transaction type not supported: an authorization list needs Hedera release 0.77 (Pectra)');

    const call = {
      from,
      to,
      data,
      accessList,
      authorizations,
      // Round down to whole tinybars, as the network does.
      value: value / WEIBARS_PER_TINYBAR,
      gasLimit: smallest(gas, this.limits.gas),
      gasPrice: baseFee === undefined ? prices.gas : baseFee / WEIBARS_PER_TINYBAR,
      // Like `eth_call`, a call without validation counts every key that a token operation needs as having signed.
      ignoresKeys: baseFee === undefined,
    };
    const minimum = minimumGas(call, prague);
    if (call.gasLimit < minimum)
      throw new RpcError(SimulationCode.intrinsicGas, `intrinsic gas too low: have ${call.gasLimit}, want ${minimum}`);
    return call;
  }
}

/** Passes call frames on to `observer`, and stops the call if the frames' data would take too much memory. */
function withFrameLimit(observer?: Observer): FrameListener {
  let bytes = 0;
  const count = ({ length }: Uint8Array): void => {
    if ((bytes += length) > LIMITS.frameBytes)
      throw limitExceeded(`the inner calls pass more than ${LIMITS.frameBytes / 2 ** 20} MiB of data`);
  };
  return {
    onEnter(action) {
      count(action.input);
      observer?.onEnter?.(action);
    },
    onLeave(action, logCount) {
      count(action.output);
      observer?.onLeave?.(action, logCount);
    },
  };
}
