import { intrinsicGas } from '../../hedera/intrinsic-gas.js';
import type { MirrorCall, MirrorCallFailure, MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { divideUp, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { ErrorCode, refused, RpcError, UnavailableError } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import { ZERO_ADDRESS } from '../aliases.js';
import { isHead, type BlockId } from '../block-id.js';
import type { Headers } from '../headers.js';
import type { NetworkFees } from '../network-fees.js';
import { isHexData, revertReason } from '../revert-reason.js';
import type { Accounts } from './accounts.js';

const BASE_GAS = 21_000n;
const MAX_TINYBARS = 2n ** 63n - 1n;
/** The mirror's own default sender. It wants one named when there is value. */
const TREASURY = `${ZERO_ADDRESS.slice(0, -1)}2`;
/** A new account costs $0.05, taken as gas. The margin covers the rounding of the gas price at the next rate. */
const ACCOUNT_CREATION = { tinycents: 500_000_000n, marginPercent: 5n };
/** Above the gas for a new account at any exchange rate, so an estimate this large is not checked. */
const COVERS_ACCOUNT_CREATION_GAS = 1_000_000n;

const NO_SENDER = new Set(['PAYER_ACCOUNT_NOT_FOUND', 'INVALID_ACCOUNT_ID']);
const NO_FUNDS = new Set(['INSUFFICIENT_PAYER_BALANCE', 'INSUFFICIENT_ACCOUNT_BALANCE']);
const INSUFFICIENT_FUNDS = 'insufficient funds for gas * price + value';

export interface CallRequest {
  from?: string;
  /** Absent for a deployment. */
  to?: string;
  data?: string;
  gas?: bigint;
  /** In weibar. */
  value?: bigint;
}

interface Parts {
  mirror: MirrorNodeClient;
  headers: Headers;
  accounts: Accounts;
  fees: NetworkFees;
  limits: { gas: bigint; dataBytes: number };
}

function errorOf({ message, detail, data }: MirrorCallFailure, call: MirrorCall): RpcError {
  if (message === 'CONTRACT_REVERT_EXECUTED') {
    const bytes = data && isHexData(data) ? data.toLowerCase() : '0x';
    // A system contract's reason is a status name, which only `detail` has.
    const reason = revertReason(bytes) ?? (bytes === '0x' ? detail : undefined);
    return new RpcError(ErrorCode.reverted, `execution reverted${reason ? `: ${reason}` : ''}`, { data: bytes });
  }
  if (message === 'INSUFFICIENT_GAS')
    return refused(call.estimate ? `gas required exceeds allowance (${call.gas ?? 0n})` : 'out of gas');
  if (NO_FUNDS.has(message)) return refused(INSUFFICIENT_FUNDS);
  const what = /^[A-Z_]+$/.test(message) ? 'execution failed' : 'the mirror node refused the call';
  return refused(`${what}: ${message}${detail ? `: ${detail}` : ''}`.slice(0, 500));
}

/** Runs `eth_call` and `eth_estimateGas` on the mirror's EVM. */
export class Simulator {
  constructor(private readonly parts: Parts) {}

  async call(request: CallRequest, block: BlockId): Promise<string> {
    if (request.gas !== undefined && request.gas < BASE_GAS) {
      throw refused(`intrinsic gas too low: have ${request.gas}, want ${intrinsicGas(request)}`);
    }
    // web3.js tries every transfer with 21,000 gas, though it then sends with an estimate, which covers a new account.
    const { to, value, gas } = request;
    const opensAccount =
      gas === BASE_GAS && to !== undefined && Boolean(value) && !(await this.parts.accounts.exists(to));
    return (
      (await this.#run(await this.#prepare({ ...request, gas: opensAccount ? undefined : gas }, block, false))) ?? '0x'
    );
  }

  async estimateGas(request: CallRequest, block: BlockId): Promise<bigint> {
    // As in geth, a limit that no transaction could have counts as none.
    const gas = request.gas !== undefined && request.gas >= BASE_GAS ? request.gas : undefined;
    const call = await this.#prepare({ ...request, gas }, block, true);
    const answer = await this.#run(call);
    if (answer === '0x') throw new UnavailableError('mirror node', 'it gave no estimate');
    const estimate = answer === null ? intrinsicGas(call) : BigInt(answer);

    const { to, value } = call;
    const mayCreate = to !== undefined && value !== undefined && estimate < COVERS_ACCOUNT_CREATION_GAS;
    if (!mayCreate || (await this.parts.accounts.exists(to))) return estimate;
    // Not every mirror's estimate includes the account that the value creates.
    const { gasPriceTinybars, dearerRate } = await this.parts.fees.current();
    if (gasPriceTinybars === 0n) return estimate;
    const creationGas = divideUp(
      ACCOUNT_CREATION.tinycents * dearerRate.hbarEquivalent * (100n + ACCOUNT_CREATION.marginPercent),
      dearerRate.centEquivalent * gasPriceTinybars * 100n,
    );
    const floor = intrinsicGas(call) + creationGas;
    return estimate > floor ? estimate : floor;
  }

  async #prepare(
    { from, to, data, gas, value = 0n }: CallRequest,
    block: BlockId,
    estimate: boolean,
  ): Promise<MirrorCall> {
    const { limits, headers } = this.parts;
    const size = (data?.length ?? 2) / 2 - 1;
    if (size > limits.dataBytes) throw refused(`oversized data: call data of ${size} bytes, limit ${limits.dataBytes}`);
    // The network drops what is less than a tinybar.
    const tinybars = value / WEIBARS_PER_TINYBAR;
    if (tinybars > MAX_TINYBARS) throw refused(INSUFFICIENT_FUNDS);
    const sender = from === ZERO_ADDRESS ? undefined : from;
    return {
      from: tinybars > 0n ? (sender ?? TREASURY) : sender,
      to,
      // The mirror refuses a deployment without code, and STOP does the same as none.
      data: size > 0 ? data : to === undefined ? '0x00' : undefined,
      gas: gas !== undefined && gas < limits.gas ? gas : limits.gas,
      value: tinybars > 0n ? tinybars : undefined,
      block: isHead(block) ? 'latest' : quantity((await headers.require(block)).number),
      estimate,
    };
  }

  /** Null where there is no code to run. */
  async #run(call: MirrorCall): Promise<string | null> {
    const answer = await this.parts.mirror.call(call);
    if (typeof answer === 'string') return answer;

    const { from, to, value } = call;
    const { accounts } = this.parts;
    const unknownEntity = answer.status === 404 || answer.message === 'INVALID_CONTRACT_ID';
    if (from !== undefined && (unknownEntity || NO_SENDER.has(answer.message)) && !(await accounts.exists(from))) {
      if (value !== undefined) throw refused(INSUFFICIENT_FUNDS);
      // A read needs no account, but some mirrors want one.
      return this.#run({ ...call, from: undefined });
    }
    if (unknownEntity && to !== undefined) {
      const atNanos =
        call.block === 'latest' ? undefined : (await this.parts.headers.require(BigInt(call.block))).timestamp.to;
      if ((await accounts.code(to, atNanos)) === '0x') return null;
    }
    throw errorOf(answer, call);
  }
}
