import { flatTraces } from '../../chain/traces/flat-traces.js';
import type { ReplayRequest, TraceRequest } from '../../chain/traces/tracer.js';
import type { BlockContext } from '../../engine/engine.js';
import type { Draft } from '../../engine/state/draft.js';
import { toHex } from '../../rpc/hex.js';
import type { SimulatedCall } from '../tasks.js';
import { addLogs, asTransaction, framesOf } from './call-frames.js';
import { LogOrder } from './log-order.js';
import { OpcodeTrace } from './opcode-trace.js';
import type { Sandbox } from './sandbox.js';
import { prestateOf, stateDiffOf } from './state-changes.js';

/** Answers `debug_traceCall`, in the formats of `debug_traceTransaction`. */
export async function traceCall(
  sandbox: Sandbox,
  call: SimulatedCall,
  block: BlockContext,
  { tracer, options }: TraceRequest,
): Promise<unknown> {
  switch (tracer) {
    case 'callTracer': {
      const observe = options.withLog ? (draft: Draft) => new LogOrder(draft) : undefined;
      const run = await sandbox.run(call, block, { observe });
      const top = await framesOf(call, run);
      if (run.observer) addLogs(top, run, run.observer);
      return options.onlyTopCall ? { ...top, calls: undefined } : top;
    }
    case 'prestateTracer': {
      const run = await sandbox.run(call, block);
      const top = await framesOf(call, run);
      sandbox.commit(run);
      return prestateOf(run, top, options);
    }
    case 'opcodeLogger': {
      // Run the call once without tracing, to load its state. The slow traced run would start again for every slot.
      await sandbox.run(call, block);
      const run = await sandbox.run(call, block, { observe: (draft) => new OpcodeTrace(draft, options) });
      return run.observer?.logs.finish(asTransaction(call, run).receipt, toHex(run.execution.output));
    }
  }
}

/** Answers `trace_call`, in the format of `trace_replayTransaction`. */
export async function flatTraceCall(
  sandbox: Sandbox,
  call: SimulatedCall,
  block: BlockContext,
  request: ReplayRequest,
): Promise<object> {
  const run = await sandbox.run(call, block);
  const top = await framesOf(call, run);
  sandbox.commit(run);
  const { transaction } = asTransaction(call, run);
  return {
    output: top.output ?? '0x',
    stateDiff: request.stateDiff ? stateDiffOf(run) : null,
    trace: request.trace ? flatTraces(top, { transaction, rules: { pectra: sandbox.network.prague } }) : [],
    vmTrace: null,
  };
}
