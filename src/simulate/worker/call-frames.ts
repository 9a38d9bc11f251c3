import { type CallFrame, callTree, type TracedTransaction } from '../../chain/traces/call-tree.js';
import type { Action } from '../../engine/execution.js';
import { longZero } from '../../engine/formats/encoding.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import type { MirrorAction } from '../../hedera/mirror/contract-records.js';
import { quantity, toHex } from '../../rpc/hex.js';
import type { SimulatedCall } from '../tasks.js';
import type { LogOrder } from './log-order.js';
import type { Run } from './sandbox.js';
import { logsOf, type PlainLog } from './transfer-logs.js';

/** A frame of `callTracer` with `withLog`. A log's `position` is the number of inner calls that came before the log. */
interface FrameWithLogs extends CallFrame {
  logs?: (PlainLog & { index: string; position: string })[];
}

function mirrorForm(action: Action, index: number): MirrorAction {
  const { recipient } = action;
  return {
    index,
    call_depth: action.depth,
    call_operation_type: action.operation,
    call_type: action.type,
    from: longZero(action.caller.num),
    to: recipient ? longZero(recipient.num) : (action.target ?? null),
    gas: action.gas,
    gas_used: action.gasUsed,
    value: action.value,
    input: toHex(action.input),
    result_data: toHex(action.output),
    result_data_type: action.outcome,
  };
}

/** Describes a simulated call as a mined transaction, which is what the relay's trace formats start from. */
export function asTransaction(call: SimulatedCall, { execution, sender, gasLimit }: Run<unknown>): TracedTransaction {
  const { status, output, gasUsed, recipient } = execution;
  const failure = status === 'CONTRACT_REVERT_EXECUTED' ? output : Buffer.from(status);
  return {
    transaction: {
      to: call.to,
      value: quantity(call.value ?? 0n),
      input: call.data ?? '0x',
      gas: quantity(gasLimit),
      accessList: call.accessList,
      authorizationList: call.authorizationList,
    },
    receipt: {
      status: status === 'SUCCESS' ? '0x1' : '0x0',
      from: sender.address,
      to: call.to ?? null,
      contractAddress: call.to === undefined ? (recipient?.address ?? null) : null,
      gasUsed: quantity(gasUsed),
      revertReason: status === 'SUCCESS' ? undefined : toHex(failure),
    },
  };
}

/** Builds a call's tree of frames, with the same code that builds it for a mined transaction. */
export function framesOf(call: SimulatedCall, run: Run<unknown>): Promise<CallFrame> {
  const aliases = { resolve: (address: string) => whenLoaded(() => run.addressOf(address)) };
  return callTree(asTransaction(call, run), { actions: run.execution.actions.map(mirrorForm), aliases });
}

/** Adds to each frame the logs that the frame itself emitted. The logs of a frame that was reverted are left out. */
export function addLogs(top: CallFrame, run: Run<unknown>, { spans }: LogOrder): void {
  const logs = logsOf(run);
  // The actions are in the order in which a depth-first walk visits the frames.
  const actions = run.execution.actions.values();

  function visit(frame: FrameWithLogs, isReverted: boolean): { start: number; end: number } {
    const action = actions.next().value;
    const span = (action && spans.get(action)) ?? { start: 0, end: 0 };
    const keepsLogs = !isReverted && frame.error === undefined;
    const inner = (frame.calls ?? []).map((call) => visit(call, !keepsLogs));
    if (!keepsLogs) return span;
    // The frame's own logs are those in the gaps before, between and after its inner calls.
    for (let position = 0; position <= inner.length; position++) {
      const gap = { start: inner[position - 1]?.end ?? span.start, end: inner[position]?.start ?? span.end };
      for (const [offset, log] of logs.slice(gap.start, gap.end).entries()) {
        (frame.logs ??= []).push({ ...log, index: quantity(gap.start + offset), position: quantity(position) });
      }
    }
    return span;
  }
  visit(top, false);
}
