import type * as z from 'zod';
import type { BlockId } from '../../chain/block-id.js';
import type { BlockView } from '../../chain/blocks/block-view.js';
import { encodeBlock, encodeHeader, encodeReceipt } from '../../chain/blocks/encode-block.js';
import { mapPaced } from '../../chain/map-paced.js';
import type { TraceRequest } from '../../chain/traces/tracer.js';
import { refused } from '../../rpc/errors.js';
import { toHex } from '../../rpc/hex.js';
import { method, type Method } from '../method.js';
import { block, blockHash, blockNumber, hash } from '../params.js';
import type { ReadParts } from '../read-parts.js';
import { traceOptions, traceRequestOf } from '../trace-params.js';

const traceConfig = traceOptions.prefault({});

const TRACE = { tier: 1, weight: 20, metered: true } as const;

export function debugMethods({ chain, config }: ReadParts): Method[] {
  if (!config.DEBUG_API_ENABLED) return [];

  function requestOf(options: z.output<typeof traceOptions>): TraceRequest {
    const request = traceRequestOf(options, config);
    if (request.tracer === 'callTracer' && request.options.withLog)
      throw refused('withLog is not supported: the mirror node does not tell which call made a log');
    return request;
  }

  const viewOf = async (id: BlockId): Promise<BlockView> => chain.blocks.of(await chain.headers.require(id));
  const raw = (name: string, summary: string, encode: (view: BlockView) => unknown): Method =>
    method({
      name,
      summary,
      params: { block },
      tier: 'default',
      weight: 5,
      cache: 'never',
      handler: async ({ block }) => encode(await viewOf(block)),
    });

  return [
    method({
      name: 'debug_traceTransaction',
      summary: 'Traces a transaction with callTracer, prestateTracer or, by default, the opcode logger.',
      params: { hash, config: traceConfig },
      ...TRACE,
      handler: async ({ hash, config }, call) => {
        const request = requestOf(config);
        const { executed } = await chain.transactions.find(hash);
        if (!executed) throw refused('transaction not found');
        return chain.trace(call, ['transaction', hash, request], (tracer) => tracer.trace(executed, request));
      },
    }),
    ...Object.entries({ Hash: blockHash, Number: blockNumber }).map(([by, named]) =>
      method({
        name: `debug_traceBlockBy${by}`,
        summary: 'Traces each transaction of a block.',
        params: { block: named, config: traceConfig },
        ...TRACE,
        handler: async ({ block, config }, call) => {
          const request = requestOf(config);
          const { header, transactions } = await viewOf(block);
          return chain.trace(call, ['block', header.hash, request], (tracer) =>
            tracer.traceEach(transactions, request),
          );
        },
      }),
    ),
    raw('debug_getRawHeader', "A block's header in RLP.", ({ header }) => toHex(encodeHeader(header))),
    raw('debug_getRawBlock', 'A block in RLP.', (view) => toHex(encodeBlock(view))),
    raw('debug_getRawReceipts', "A block's receipts in their binary form.", ({ transactions }) =>
      mapPaced(transactions, ({ receipt }) => toHex(encodeReceipt(receipt)), 64),
    ),
    method({
      name: 'debug_getRawTransaction',
      summary: "An executed transaction's signed bytes.",
      params: { hash },
      tier: 'default',
      cache: 'never',
      handler: async ({ hash }) => (await chain.transactions.find(hash)).executed?.raw ?? '0x',
    }),
    method({
      name: 'debug_getBadBlocks',
      summary: 'An empty list: Hedera has no bad blocks.',
      params: {},
      tier: 'default',
      handler: () => [],
    }),
  ];
}
