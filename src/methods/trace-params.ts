// The parameters that choose the format of a trace.

import * as z from 'zod';
import type { ReplayRequest, TraceRequest } from '../chain/traces/tracer.js';
import type { Config } from '../config/load-config.js';
import { refused } from '../rpc/errors.js';
import { listOf, optional } from './params.js';

const flag = optional(z.boolean('expected true or false'));
const tracerOptions = {
  disableStack: flag,
  disableStorage: flag,
  enableMemory: flag,
  limit: optional(z.int().min(0)),
  onlyTopCall: flag,
  withLog: flag,
  diffMode: flag,
  disableCode: flag,
};

/**
 * The trace options. geth expects the opcode logger's options at the top level, next to `tracer`. Hedera users also put
 * them inside `tracerConfig`, so both places are accepted.
 */
export const traceOptions = z.object({
  ...tracerOptions,
  tracer: optional(
    z.enum(['', 'callTracer', 'prestateTracer', 'opcodeLogger'], 'expected callTracer, prestateTracer or opcodeLogger'),
  ),
  tracerConfig: optional(z.object(tracerOptions)),
});

export function traceRequestOf(
  { tracer, tracerConfig = {}, ...topLevel }: z.output<typeof traceOptions>,
  config: Config,
): TraceRequest {
  const options: Partial<typeof topLevel> = Object.fromEntries(
    [...Object.entries(topLevel), ...Object.entries<unknown>(tracerConfig)].filter(([, value]) => value !== undefined),
  );
  if (tracer === 'callTracer' || tracer === 'prestateTracer') return { tracer, options };
  if (!config.OPCODELOGGER_ENABLED) throw refused('the opcode logger is turned off: use callTracer or prestateTracer');
  return { tracer: 'opcodeLogger', options };
}

export const traceTypes = listOf(
  z.enum(['trace', 'stateDiff', 'vmTrace'], 'expected trace or stateDiff'),
  10,
  'too many trace types',
);

export function replayRequestOf(types: z.output<typeof traceTypes>): ReplayRequest {
  if (types.includes('vmTrace')) throw refused('vmTrace is not supported: use debug_traceTransaction for opcodes');
  return { trace: types.includes('trace'), stateDiff: types.includes('stateDiff') };
}
