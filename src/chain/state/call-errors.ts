import type { MirrorCall, MirrorCallFailure } from '../../hedera/mirror-node-client.js';
import { ErrorCode, refused, RpcError } from '../../rpc/errors.js';
import { isHexData, OVER_TRACE_CAP, revertError } from '../revert-reason.js';

type Failure = Omit<MirrorCallFailure, 'status'>;
type FailedCall = Pick<MirrorCall, 'estimate' | 'gas'>;

export const INSUFFICIENT_FUNDS = 'insufficient funds for gas * price + value';
const NO_FUNDS = new Set(['INSUFFICIENT_PAYER_BALANCE', 'INSUFFICIENT_ACCOUNT_BALANCE']);
/**
 * The mirror node gives the same error for too little gas and for too much trace data. A call with a gas limit below
 * this one has almost certainly run out of gas, so its error does not mention the other cause.
 */
const AMPLE_GAS = 1_000_000n;

/** Refuses a valid call that the mirror node cannot run. With SIMULATION_ENABLED, the relay runs such a call itself. */
export class MirrorLacksFeature extends RpcError {
  constructor(message: string) {
    super(ErrorCode.refused, message);
  }
}

/** Whether the mirror node refused a call because its sender is a contract, as versions before April 2026 do. */
export function refusesContractSender({ message, detail }: Failure): boolean {
  if (message === 'CONTRACT_REVERT_EXECUTED') return false;
  return /sender.(account.)?is.(a.)?smart.contract/i.test(`${message} ${detail ?? ''}`);
}

function messageOf(failure: Failure, { estimate, gas = 0n }: FailedCall): string {
  const { message, detail } = failure;
  if (message === 'INSUFFICIENT_GAS') {
    const outOfGas = estimate ? `gas required exceeds allowance (${gas})` : 'out of gas';
    return gas < AMPLE_GAS ? outOfGas : `${outOfGas}, or the call ${OVER_TRACE_CAP}`;
  }
  if (NO_FUNDS.has(message)) return INSUFFICIENT_FUNDS;
  if (refusesContractSender(failure)) {
    return (
      'the mirror node cannot run a call whose sender is a contract (SENDER_IS_SMART_CONTRACT), ' +
      'and the result of this call may depend on its sender'
    );
  }
  const what = /^[A-Z_]+$/.test(message) ? 'execution failed' : 'the mirror node refused the call';
  return `${what}: ${message}${detail ? `: ${detail}` : ''}`;
}

/** Converts the mirror node's answer to a failed call or estimate into the error that the client gets. */
export function errorOf(failure: Failure, call: FailedCall): RpcError {
  const { message, detail, data, innerStatuses } = failure;
  if (message === 'CONTRACT_REVERT_EXECUTED') {
    return revertError(data && isHexData(data) ? data.toLowerCase() : '0x', detail, innerStatuses);
  }
  if (`${message} ${detail ?? ''}`.includes('to field must not be empty')) {
    return new MirrorLacksFeature(
      'the mirror node can simulate a deployment with value only if Solidity compiled it: ' +
        'send the deployment with a gas limit instead',
    );
  }
  const others = innerStatuses.filter((status) => status !== message);
  return refused([messageOf(failure, call), ...others].join(', ').slice(0, 500));
}
