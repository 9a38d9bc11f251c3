import * as z from 'zod';
import type { BlockId } from '../../chain/block-id.js';
import type { BlockView } from '../../chain/blocks/block-view.js';
import { chunks } from '../../chain/chunks.js';
import { numbersIn, type BlockRange } from '../../chain/headers.js';
import { mapPaced } from '../../chain/map-paced.js';
import { invalidParams } from '../../rpc/errors.js';
import { method, type Method } from '../method.js';
import { address, block, blockHash, blockNumber, hash, listOf, optional } from '../params.js';
import type { ReadParts } from '../read-parts.js';
import { replayRequestOf, traceTypes } from '../trace-params.js';

/** How far `toBlock` may be from `fromBlock`. This is reth's default, and graph-node asks for 50 blocks at a time. */
const MAX_FILTER_DISTANCE = 100n;
const MAX_FILTER_ADDRESSES = 1000;
const BLOCKS_AT_ONCE = 10;

const TRACE = { tier: 'default', weight: 20, metered: true } as const;

const addresses = optional(
  listOf(address, MAX_FILTER_ADDRESSES, `too many addresses: the limit is ${MAX_FILTER_ADDRESSES}`),
).transform((given) => given ?? []);
const wholeNumber = optional(z.int('expected a whole number').min(0, 'expected a whole number'));

/** Unknown members are refused, because a misspelt one would otherwise make the filter match every call. */
const traceQuery = z
  .strictObject(
    {
      fromBlock: optional(blockNumber),
      toBlock: optional(blockNumber),
      blockHash: optional(blockHash),
      fromAddress: addresses,
      toAddress: addresses,
      mode: optional(z.enum(['union', 'intersection'], 'expected union or intersection')),
      after: wholeNumber,
      count: wholeNumber,
    },
    { error: ({ code }) => (code === 'invalid_type' ? 'expected a filter object' : undefined) },
  )
  .refine(
    ({ blockHash, fromBlock, toBlock }) => blockHash === undefined || (fromBlock ?? toBlock) === undefined,
    'cannot specify both blockHash and fromBlock/toBlock, choose one or the other',
  );

/** The `trace_*` methods, as Erigon and reth serve them. */
export function traceMethods({ chain, config }: ReadParts): Method[] {
  if (!config.DEBUG_API_ENABLED) return [];

  async function rangeOf(fromBlock: BlockId, toBlock: BlockId): Promise<BlockRange> {
    // Resolve `fromBlock` first. Finding it can advance the cached head, so an earlier `latest` could be older.
    const { number: from } = await chain.headers.require(fromBlock);
    const { number: to } = await chain.headers.require(toBlock);
    if (from > to) throw invalidParams('invalid parameters: fromBlock cannot be greater than toBlock');
    if (to - from > MAX_FILTER_DISTANCE)
      throw invalidParams(`Block range too large; currently limited to ${MAX_FILTER_DISTANCE} blocks`);
    return { from, to };
  }

  /** Yields the blocks a few at a time, so that a range of large blocks is never in memory all at once. */
  async function* blocksIn(range: BlockRange): AsyncGenerator<BlockView[]> {
    for (const numbers of chunks(numbersIn(range), BLOCKS_AT_ONCE)) {
      const read = async (number: bigint): Promise<BlockView> => chain.blocks.of(await chain.headers.require(number));
      yield await mapPaced(numbers, read, BLOCKS_AT_ONCE);
    }
  }

  return [
    method({
      name: 'trace_transaction',
      summary: "A transaction's calls, as a flat list.",
      params: { hash },
      ...TRACE,
      handler: async ({ hash }, call) => {
        const { executed } = await chain.transactions.find(hash);
        return executed && chain.trace(call, ['transaction', hash, 'flat'], (tracer) => tracer.flat([executed]));
      },
    }),
    method({
      name: 'trace_block',
      summary: "The calls of all of a block's transactions, as a flat list.",
      params: { block },
      ...TRACE,
      handler: async ({ block }, call) => {
        const view = await chain.blocks.find(block);
        return (
          view && chain.trace(call, ['block', view.header.hash, 'flat'], (tracer) => tracer.flat(view.transactions))
        );
      },
    }),
    method({
      name: 'trace_filter',
      summary: 'The calls from or to some addresses in a range of blocks, as a flat list.',
      params: { filter: traceQuery },
      ...TRACE,
      handler: async ({ filter: query }, call) => {
        const {
          fromBlock = 'latest',
          toBlock = 'latest',
          blockHash,
          mode = 'intersection',
          after = 0,
          ...rest
        } = query;
        const range = await rangeOf(blockHash ?? fromBlock, blockHash ?? toBlock);
        const filter = { ...rest, mode, after };
        const subject = ['range', String(range.from), String(range.to), filter];
        return chain.trace(call, subject, (tracer) => tracer.filter(blocksIn(range), filter));
      },
    }),
    method({
      name: 'trace_replayTransaction',
      summary: "A transaction's output, with its calls (trace) and its changes to state (stateDiff).",
      params: { hash, traceTypes },
      ...TRACE,
      handler: async ({ hash, traceTypes }, call) => {
        const request = replayRequestOf(traceTypes);
        const { executed } = await chain.transactions.find(hash);
        return (
          executed && chain.trace(call, ['transaction', hash, request], (tracer) => tracer.replay(executed, request))
        );
      },
    }),
    method({
      name: 'trace_replayBlockTransactions',
      summary: 'The same as trace_replayTransaction, for each transaction of a block.',
      params: { block, traceTypes },
      ...TRACE,
      handler: async ({ block, traceTypes }, call) => {
        const request = replayRequestOf(traceTypes);
        const view = await chain.blocks.find(block);
        if (!view) return null;
        const subject = ['block', view.header.hash, request];
        return chain.trace(call, subject, (tracer) => tracer.replayEach(view.transactions, request));
      },
    }),
  ];
}
