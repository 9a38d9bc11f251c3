// `eth_call` and `eth_estimateGas`, for the calls that the mirror node cannot run.

import type { BlockContext } from '../../engine/engine.js';
import { estimateGas } from '../../engine/estimate.js';
import { BASE_GAS } from '../../engine/ethereum/gas.js';
import { quantity, toHex } from '../../rpc/hex.js';
import type { SimulatedCall } from '../tasks.js';
import { rpcErrorOf } from './call-errors.js';
import type { Sandbox } from './sandbox.js';

export async function outputOf(sandbox: Sandbox, call: SimulatedCall, block: BlockContext): Promise<string> {
  const run = await sandbox.run(call, block);
  if (run.execution.status !== 'SUCCESS') throw rpcErrorOf(run, { estimate: false });
  return toHex(run.execution.output);
}

export async function estimate(sandbox: Sandbox, call: SimulatedCall, block: BlockContext): Promise<string> {
  // As in geth, ignore a gas limit below 21,000, the minimum for any transaction.
  const first = await sandbox.run({ ...call, gas: (call.gas ?? 0n) < BASE_GAS ? undefined : call.gas }, block);
  if (first.execution.status !== 'SUCCESS') throw rpcErrorOf(first, { estimate: true });
  const gas = await estimateGas(first.execution, first.gasLimit, async (gasLimit) => {
    const { execution } = await sandbox.run({ ...call, gas: gasLimit }, block);
    return execution;
  });
  return quantity(gas);
}
