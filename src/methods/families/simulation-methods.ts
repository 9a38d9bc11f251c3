import * as z from 'zod';
import { limitExceeded, LIMITS } from '../../simulate/limits.js';
import { invalidParams, refused } from '../../rpc/errors.js';
import { method, type Method } from '../method.js';
import { blockOrLatest, optional } from '../params.js';
import type { ReadParts } from '../read-parts.js';
import {
  blockOverrides,
  simulatedCallOf,
  simulatedStateOverrides,
  simulatedTransaction,
} from '../simulation-params.js';
import { replayRequestOf, traceOptions, traceRequestOf, traceTypes } from '../trace-params.js';

export const SIMULATION = { tier: 1, weight: 20, metered: true } as const;

const flag = optional(z.boolean('expected true or false')).transform((value) => value ?? false);

const payload = z.object(
  {
    blockStateCalls: z.array(
      z.object({
        blockOverrides,
        stateOverrides: simulatedStateOverrides,
        calls: optional(z.array(simulatedTransaction)).transform((calls) => calls ?? []),
      }),
      'expected a list of blocks',
    ),
    traceTransfers: flag,
    validation: flag,
    returnFullTransactions: flag,
  },
  'expected an object with blockStateCalls',
);

const traceCallConfig = traceOptions
  .extend({ stateOverrides: simulatedStateOverrides, blockOverrides, txIndex: optional(z.unknown()) })
  .prefault({});

/** The methods that run calls on the relay's own EVM. They exist only with SIMULATION_ENABLED. */
export function simulationMethods({ config, simulate }: ReadParts): Method[] {
  if (!simulate) return [];
  const stateOverrides = simulatedStateOverrides;
  return [
    method({
      name: 'eth_simulateV1',
      summary: 'Runs blocks of calls that build on each other, and gives those blocks with the results of the calls.',
      params: { payload, block: blockOrLatest },
      ...SIMULATION,
      handler: ({ payload: { blockStateCalls, ...flags }, block }, context) => {
        if (blockStateCalls.length === 0) throw invalidParams('empty input');
        if (blockStateCalls.flatMap(({ calls }) => calls).length > LIMITS.calls)
          throw limitExceeded(`too many calls: the limit is ${LIMITS.calls}`);
        const blocks = blockStateCalls.map(({ calls, ...overrides }) => ({
          ...overrides,
          calls: calls.map((call) => simulatedCallOf(call, config)),
        }));
        return simulate({ kind: 'blocks', blocks, ...flags }, block, context);
      },
    }),
    method({
      name: 'eth_createAccessList',
      summary: 'The accounts and storage slots that a call accesses, and its gas with that access list.',
      params: { transaction: simulatedTransaction, block: blockOrLatest, stateOverrides },
      ...SIMULATION,
      handler: ({ transaction, block, stateOverrides }, context) => {
        const call = simulatedCallOf(transaction, config);
        return simulate({ kind: 'accessList', call, stateOverrides, blockOverrides: {} }, block, context);
      },
    }),
    method({
      name: 'debug_traceCall',
      summary: 'Runs a call without a transaction, and traces it as debug_traceTransaction does.',
      params: { transaction: simulatedTransaction, block: blockOrLatest, config: traceCallConfig },
      ...SIMULATION,
      handler: ({ transaction, block, config: { stateOverrides, blockOverrides, txIndex, ...options } }, context) => {
        if (txIndex !== undefined) throw refused('txIndex is not supported: a call runs at the end of a block');
        const request = traceRequestOf(options, config);
        const call = simulatedCallOf(transaction, config);
        return simulate({ kind: 'trace', call, request, stateOverrides, blockOverrides }, block, context);
      },
    }),
    method({
      name: 'trace_call',
      summary: 'Runs a call without a transaction, and traces it as trace_replayTransaction does.',
      params: { transaction: simulatedTransaction, traceTypes, block: blockOrLatest, stateOverrides, blockOverrides },
      ...SIMULATION,
      handler: ({ transaction, traceTypes, block, ...overrides }, context) => {
        const call = simulatedCallOf(transaction, config);
        return simulate(
          { kind: 'flatTrace', call, request: replayRequestOf(traceTypes), ...overrides },
          block,
          context,
        );
      },
    }),
  ];
}
