import { errorOf } from '../../chain/state/call-errors.js';
import { gethMessageOf, REVERTED } from '../../chain/traces/call-tree.js';
import type { RpcError } from '../../rpc/errors.js';
import { toHex } from '../../rpc/hex.js';
import { SimulationCode } from '../limits.js';
import type { Run } from './sandbox.js';

/** Lists the statuses with which Hedera's system contracts failed during a call, such as INVALID_TOKEN_ID. */
function innerStatusesOf({ draft }: Run<unknown>): string[] {
  const statuses = draft.children.map(({ status }) => status);
  return [...new Set(statuses.filter((status) => status !== 'SUCCESS' && status !== 'REVERTED_SUCCESS'))];
}

/** Returns the error that `eth_call` or `eth_estimateGas` gives for a failed call. */
export function rpcErrorOf(run: Run<unknown>, { estimate }: { estimate: boolean }): RpcError {
  const { status, output } = run.execution;
  const failure = { message: status, data: toHex(output), innerStatuses: innerStatusesOf(run) };
  return errorOf(failure, { estimate, gas: run.gasLimit });
}

/** Returns the `error` of a call in `eth_simulateV1`, or undefined if the call succeeded. */
export function simulationErrorOf(run: Run<unknown>): Pick<RpcError, 'code' | 'message' | 'data'> | undefined {
  const { status } = run.execution;
  if (status === 'SUCCESS') return undefined;
  const { code, message, data } = rpcErrorOf(run, { estimate: false });
  if (status === 'CONTRACT_REVERT_EXECUTED') return { code, message, data };
  return { code: SimulationCode.vmError, message: `vm execution error: ${message}` };
}

/** Returns geth's short message for a failed call, such as "out of gas", or undefined if the call succeeded. */
export function shortErrorOf({ execution: { status } }: Run<unknown>): string | undefined {
  if (status === 'SUCCESS') return undefined;
  return status === 'CONTRACT_REVERT_EXECUTED' ? REVERTED : gethMessageOf(status);
}
