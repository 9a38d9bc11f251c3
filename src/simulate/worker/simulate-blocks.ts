import type { BlockContext } from '../../engine/engine.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { RpcError } from '../../rpc/errors.js';
import { smallest } from '../../values/bigints.js';
import { checkResultSize, limitExceeded, LIMITS, SimulationCode } from '../limits.js';
import type { BaseBlock } from '../messages.js';
import type { BlockOfCalls, BlockOverrides, BlocksTask, SimulatedCall } from '../tasks.js';
import { blockWith } from './call-block.js';
import { LogOrder } from './log-order.js';
import type { Sandbox } from './sandbox.js';
import { type CallResult, callResultOf, simulatedBlock } from './simulated-block.js';
import { logsOf, logsWithTransfers } from './transfer-logs.js';

/** A lower bound on the size of one log in the JSON result, not counting the log's data. */
const MIN_LOG_BYTES = 300;

interface PlannedBlock extends BlockOfCalls {
  number: bigint;
  seconds: bigint;
}

/**
 * Gives each block its number and its time, and fills gaps between the numbers with empty blocks. As the specification
 * says, both the number and the time of a block default to those of the block before it, plus one. As in geth, an
 * overridden gas limit or fee recipient also applies to the later blocks.
 */
function planBlocks(blocks: BlockOfCalls[], base: BaseBlock): PlannedBlock[] {
  const planned: PlannedBlock[] = [];
  const previous = (): { number: bigint; seconds: bigint } => planned.at(-1) ?? base;
  let inherited: BlockOverrides = {};
  for (const block of blocks) {
    const { number = previous().number + 1n } = block.blockOverrides;
    if (number <= previous().number) {
      const message = `block numbers must be in order: ${number} <= ${previous().number}`;
      throw new RpcError(SimulationCode.blockNumberOrder, message);
    }
    if (number - base.number > LIMITS.blocks) throw limitExceeded(`too many blocks: the limit is ${LIMITS.blocks}`);
    while (previous().number + 1n < number) {
      const place = { number: previous().number + 1n, seconds: previous().seconds + 1n };
      planned.push({ ...place, calls: [], stateOverrides: {}, blockOverrides: inherited });
    }
    const { time: seconds = previous().seconds + 1n } = block.blockOverrides;
    if (seconds < previous().seconds) {
      const message = `block timestamps must be in order: ${seconds} < ${previous().seconds}`;
      throw new RpcError(SimulationCode.timestampOrder, message);
    }
    const { gasLimit = inherited.gasLimit, feeRecipient = inherited.feeRecipient } = block.blockOverrides;
    inherited = { gasLimit, feeRecipient };
    planned.push({ ...block, number, seconds, blockOverrides: { ...block.blockOverrides, ...inherited } });
  }
  return planned;
}

/** Answers `eth_simulateV1`. Each call sees the changes of all calls before it. */
export async function simulateBlocks(sandbox: Sandbox, task: BlocksTask, base: BaseBlock): Promise<object[]> {
  const { validation, traceTransfers, returnFullTransactions } = task;
  let totalGas = 0n;
  let resultBytes = 0;

  async function runCall(
    call: SimulatedCall,
    block: BlockContext,
    { gasLeft, baseFee }: { gasLeft: bigint; baseFee: bigint },
  ): Promise<CallResult> {
    const { gas = smallest(gasLeft, sandbox.limits.gas) } = call;
    if (gas > gasLeft || gasLeft === 0n) {
      throw new RpcError(SimulationCode.blockGasLimit, `block gas limit reached: ${gasLeft} gas is left, want ${gas}`);
    }
    const run = await sandbox.run({ ...call, gas }, block, {
      validateAt: validation ? baseFee : undefined,
      observe: traceTransfers ? (draft) => new LogOrder(draft) : undefined,
    });
    totalGas += run.execution.gasConsumed;
    if (totalGas > LIMITS.gas) throw limitExceeded(`the calls use more than ${LIMITS.gas} gas in total`);
    const logs = run.observer ? logsWithTransfers(run, run.observer) : logsOf(run);
    const result = callResultOf(call, run, { logs, chainId: sandbox.network.chainId });
    // Check the size early, because the whole result could take far more memory than its limit.
    resultBytes += logs.reduce((sum, { data }) => sum + MIN_LOG_BYTES + data.length, result.returnData.length);
    checkResultSize(resultBytes);
    sandbox.commit(run);
    return result;
  }

  const results: object[] = [];
  let parentHash = base.hash;
  for (const { number, seconds, calls, stateOverrides, blockOverrides } of planBlocks(task.blocks, base)) {
    // As in geth, the base fee is zero without validation, so that calls without a gas price are not below it.
    const networkFee = validation ? sandbox.network.prices.gas * WEIBARS_PER_TINYBAR : 0n;
    const { gasLimit = base.gasLimit, baseFeePerGas: baseFee = networkFee } = blockOverrides;
    const place = { number, seconds, parentHash };
    const context = blockWith(place, blockOverrides);

    await sandbox.override(stateOverrides);
    const callResults: CallResult[] = [];
    let gasLeft = gasLimit;
    for (const call of calls) {
      const result = await runCall(call, context, { gasLeft, baseFee });
      gasLeft -= result.gasUsed;
      callResults.push(result);
    }

    const { feeRecipient, prevRandao } = blockOverrides;
    const header = { ...place, gasLimit, baseFee, feeRecipient, prevRandao };
    const block = await simulatedBlock(header, callResults, returnFullTransactions);
    sandbox.network.blockHashes.set(Number(number), block.hash);
    parentHash = block.hash;
    results.push(block);
  }
  return results;
}
