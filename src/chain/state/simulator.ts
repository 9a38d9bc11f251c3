import { setTimeout as sleep } from 'node:timers/promises';
import { requiredGas, type GasInput } from '../../hedera/intrinsic-gas.js';
import type { MirrorCall, MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { divideUp, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { largest } from '../../values/bigints.js';
import { refused, UnavailableError } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import { isReserved, ZERO_ADDRESS } from '../aliases.js';
import type { Evidence } from '../finality.js';
import type { NetworkFees } from '../fees/network-fees.js';
import type { Accounts } from './accounts.js';
import { errorOf, INSUFFICIENT_FUNDS, refusesContractSender } from './call-errors.js';
import { mayReadSender } from './may-read-sender.js';
import { callWithOverrides, type StateOverrides } from './state-overrides.js';

const BASE_GAS = 21_000n;
const MAX_TINYBARS = 2n ** 63n - 1n;
/**
 * The treasury account, which is the mirror node's default sender. We pass it explicitly when a call has value, because
 * the mirror node then requires a sender.
 */
const TREASURY = `${ZERO_ADDRESS.slice(0, -1)}2`;
/**
 * Creating an account costs $0.05 (a tinycent is 10^-8 cents), which is charged as gas. The margin covers the rounding
 * of the gas price if the HBAR exchange rate changes.
 */
const ACCOUNT_CREATION = { tinycents: 500_000_000n, marginPercent: 5n };
/**
 * More gas than creating an account costs at any exchange rate. For an estimate this large, we skip the check of
 * whether the recipient exists.
 */
const COVERS_ACCOUNT_CREATION_GAS = 1_000_000n;

/**
 * The delays between retries when the mirror node cannot simulate a call because it lacks a block that it has already
 * reported. This happens because simulations may use a different database replica.
 */
const CATCH_UP_PAUSES_MS = [200, 400, 800];

const UNKNOWN_BLOCK = 'Unknown block number';
const NO_SENDER = new Set(['PAYER_ACCOUNT_NOT_FOUND', 'INVALID_ACCOUNT_ID']);

export interface CallRequest {
  from?: string;
  /** The recipient. Absent for a deployment. */
  to?: string;
  data?: string;
  gas?: bigint;
  /** The value to send, in weibar (Hedera's wei, 10^-18 HBAR). */
  value?: bigint;
  accessList?: GasInput['accessList'];
  stateOverrides?: StateOverrides;
}

interface Parts {
  mirror: MirrorNodeClient;
  accounts: Accounts;
  fees: NetworkFees;
  limits: { gas: bigint; dataBytes: number };
}

/**
 * Rejects requests that the mirror node can simulate but that would fail as real transactions, so that an estimate
 * fails with the same error as sending would.
 */
export function checkSendable({ to, data = '0x', value = 0n }: CallRequest): void {
  if (to === undefined && data === '0x') throw refused('contract creation without any data provided');
  if (value > 0n && value < WEIBARS_PER_TINYBAR) {
    throw refused(
      `value too small: ${value} wei is less than one tinybar (10000000000 wei), the least that Hedera moves`,
    );
  }
  if (value > 0n && to === ZERO_ADDRESS) throw refused('execution failed: INVALID_SOLIDITY_ADDRESS');
}

/** Runs `eth_call` and `eth_estimateGas` on the mirror node's EVM. */
export class Simulator {
  constructor(private readonly parts: Parts) {}

  /** Runs a call on the state at the end of `block`, or on the latest state if no block is given. */
  async call(request: CallRequest, block?: MirrorBlock): Promise<{ value: string; evidence: Evidence }> {
    if (request.gas !== undefined && request.gas < BASE_GAS) {
      const { intrinsic } = requiredGas(request, await this.parts.fees.rules());
      throw refused(`intrinsic gas too low: have ${request.gas}, want ${intrinsic}`);
    }
    // web3.js simulates every transfer with 21,000 gas, which is too little if the transfer creates the recipient's
    // account. It then sends with a proper estimate, so ignore the gas limit here instead of failing the simulation.
    const { to, value, gas } = request;
    const createsAccount =
      gas === BASE_GAS && to !== undefined && Boolean(value) && !(await this.parts.accounts.exists(to));
    const call = this.#prepare({ ...request, gas: createsAccount ? undefined : gas }, block, false);
    const { output, evidence } = await this.#simulate(call, request, block);
    return { value: output ?? '0x', evidence };
  }

  async estimateGas(request: CallRequest, block?: MirrorBlock): Promise<bigint> {
    checkSendable(request);
    // As in geth, ignore a gas limit below 21,000, the minimum for any transaction.
    const gas = request.gas !== undefined && request.gas >= BASE_GAS ? request.gas : undefined;
    const call = this.#prepare({ ...request, gas }, block, true);
    const [{ output: answer }, rules] = await Promise.all([
      this.#simulate(call, request, block),
      this.parts.fees.rules(),
    ]);
    if (answer === '0x') throw new UnavailableError('mirror node', 'it gave no estimate');
    const { intrinsic, accessList, minimum } = requiredGas(request, rules);
    const allowance = call.gas ?? minimum;
    if (minimum > allowance) throw refused(`gas required exceeds allowance (${allowance})`);
    // The mirror node's estimate ignores the access list, so add its cost. Also apply EIP-7623's minimum gas for call
    // data, which an outdated mirror node does not know about.
    const needed = await this.#withoutTransferMargin(BigInt(answer ?? 0), call, request);
    const estimate = largest(needed + accessList, minimum);
    const isOverridden = call.to !== undefined && request.stateOverrides?.[call.to] !== undefined;
    if (isOverridden || estimate - intrinsic >= COVERS_ACCOUNT_CREATION_GAS) return estimate;
    return largest(estimate, intrinsic + (await this.#accountCreationGas(call)));
  }

  /**
   * The mirror node's estimate is up to 10% too high. Wallets expect exactly 21,000 gas for a plain transfer, so try that
   * limit if the estimate is close to it, as geth does.
   */
  async #withoutTransferMargin(estimate: bigint, call: MirrorCall, { stateOverrides }: CallRequest): Promise<bigint> {
    const mayBeTransfer = call.to !== undefined && call.data === undefined && !stateOverrides;
    if (!mayBeTransfer || estimate <= BASE_GAS || estimate > BASE_GAS + BASE_GAS / 10n) return estimate;
    const answer = await this.parts.mirror.call({ ...call, gas: BASE_GAS, estimate: false });
    return typeof answer === 'string' ? BASE_GAS : estimate;
  }

  /**
   * Returns the gas for creating the recipient's account if the call sends value to a new address, and zero otherwise.
   * Some mirror nodes leave this cost out of their estimates.
   */
  async #accountCreationGas({ to, value }: MirrorCall): Promise<bigint> {
    // A system contract has no account, and accepts value only as the fee for creating a token.
    if (to === undefined || value === undefined || isReserved(to) || (await this.parts.accounts.exists(to))) return 0n;
    const { gasPriceTinybars, dearerRate } = await this.parts.fees.current();
    if (gasPriceTinybars === 0n) return 0n;
    return divideUp(
      ACCOUNT_CREATION.tinycents * dearerRate.hbarEquivalent * (100n + ACCOUNT_CREATION.marginPercent),
      dearerRate.centEquivalent * gasPriceTinybars * 100n,
    );
  }

  #prepare(
    { from, to, data, gas, value = 0n }: CallRequest,
    block: MirrorBlock | undefined,
    estimate: boolean,
  ): MirrorCall {
    const { limits } = this.parts;
    const size = (data?.length ?? 2) / 2 - 1;
    if (size > limits.dataBytes) throw refused(`oversized data: call data of ${size} bytes, limit ${limits.dataBytes}`);
    // Round down to whole tinybars, as the network does.
    const tinybars = value / WEIBARS_PER_TINYBAR;
    if (tinybars > MAX_TINYBARS) throw refused(INSUFFICIENT_FUNDS);
    const sender = from === ZERO_ADDRESS ? undefined : from;
    return {
      from: tinybars > 0n ? (sender ?? TREASURY) : sender,
      to,
      // The mirror node rejects a deployment with empty code, so send a single STOP opcode, which has the same effect.
      data: size > 0 ? data : to === undefined ? '0x00' : undefined,
      gas: gas !== undefined && gas < limits.gas ? gas : limits.gas,
      value: tinybars > 0n ? tinybars : undefined,
      block: block ? quantity(block.number) : 'latest',
      estimate,
    };
  }

  /**
   * Runs the call. A call with state overrides skips the workarounds in `#run`, because those look up the real sender
   * and recipient, which the overrides may have changed.
   */
  async #simulate(
    call: MirrorCall,
    { stateOverrides }: CallRequest,
    block?: MirrorBlock,
  ): Promise<{ output: string | null; evidence: Evidence }> {
    if (!stateOverrides) return this.#run(call, block);
    if (call.to === ZERO_ADDRESS) throw refused('state overrides are not supported in a call to the zero address');
    const answer = await callWithOverrides(this.parts.mirror, call, stateOverrides);
    if (typeof answer !== 'string') throw errorOf(answer, call);
    return { output: answer, evidence: 'checked' };
  }

  /**
   * Runs a call without overrides, and works around failures that would not happen on Ethereum, such as an unknown
   * sender. `output` is null if the recipient has no code. A successful call is marked `checked` (safe to cache),
   * because the mirror node would have refused it if it lacked the block.
   */
  async #run(
    call: MirrorCall,
    block?: MirrorBlock,
    [pauseMs, ...later] = CATCH_UP_PAUSES_MS,
  ): Promise<{ output: string | null; evidence: Evidence }> {
    const { from, to, value } = call;
    // The mirror node would treat a call to the zero address as a deployment. That address has no code, so return no
    // output without asking the mirror.
    if (to === ZERO_ADDRESS) return { output: null, evidence: 'checked' };
    const answer = await this.parts.mirror.call(call);
    if (typeof answer === 'string') return { output: answer, evidence: 'checked' };

    const { accounts } = this.parts;
    const atNanos = block?.timestamp.to;
    if (from !== undefined && from !== TREASURY && refusesContractSender(answer)) {
      if (!(await this.#ignoresSender(call, atNanos))) throw errorOf(answer, call);
      if (value !== undefined && (await accounts.balance(from, atNanos)) < value * WEIBARS_PER_TINYBAR) {
        throw refused(INSUFFICIENT_FUNDS);
      }
      return { ...(await this.#run({ ...call, from: TREASURY }, block)), evidence: 'unchecked' };
    }
    const unknownEntity = answer.status === 404 || answer.message === 'INVALID_CONTRACT_ID';
    if (
      from !== undefined &&
      (unknownEntity || NO_SENDER.has(answer.message)) &&
      !(await accounts.exists(from, atNanos))
    ) {
      if (value !== undefined) throw refused(INSUFFICIENT_FUNDS);
      // On Ethereum, the sender of a call need not exist. Some mirror nodes require it to, so retry without a sender.
      return { ...(await this.#run({ ...call, from: undefined }, block)), evidence: 'unchecked' };
    }
    const paysReserved = value !== undefined && to !== undefined && isReserved(to);
    if (unknownEntity && !paysReserved && to !== undefined && (await accounts.code(to, atNanos)) === '0x') {
      return { output: null, evidence: 'unchecked' };
    }

    const isBehind =
      [answer.message, answer.detail].includes(UNKNOWN_BLOCK) || answer.message === 'PAYER_ACCOUNT_NOT_FOUND';
    if (!isBehind || answer.message === 'CONTRACT_REVERT_EXECUTED') throw errorOf(answer, call);
    if (pauseMs === undefined) {
      throw new UnavailableError(
        'mirror node',
        `its call service lacks ${block ? `block ${block.number}` : "the sender's account"}`,
      );
    }
    await sleep(pauseMs);
    return this.#run(call, block, later);
  }

  /** Whether the call is certain to give the same result for any sender that can pay its value. */
  async #ignoresSender(call: MirrorCall, atNanos?: bigint): Promise<boolean> {
    const { to, data = '0x' } = call;
    // A deployment's address comes from its sender, and a system contract has no code that we could examine.
    if (to === undefined || isReserved(to)) return false;
    const code = await this.parts.accounts.code(to, atNanos);
    if (code !== '0x') return !mayReadSender(code, data);
    // A mirror node may show no code for a contract that it can run. Output or a revert proves that there is code.
    const answer = await this.parts.mirror.call({ ...call, from: TREASURY, estimate: false });
    return typeof answer === 'string' ? answer === '0x' : answer.message !== 'CONTRACT_REVERT_EXECUTED';
  }
}
