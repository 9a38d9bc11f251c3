import * as z from 'zod';
import { isFixed, type BlockId } from '../../chain/block-id.js';
import type { BlockView } from '../../chain/blocks/block-view.js';
import type { Chain } from '../../chain/create-chain.js';
import { quantity } from '../../rpc/hex.js';
import { JsonText } from '../../rpc/json-text.js';
import { asDated, DatedAnswer } from '../dated-answer.js';
import { method, type Method } from '../method.js';
import { block, blockHash, blockNumber, uint } from '../params.js';
import type { ReadParts } from '../read-parts.js';

const full = z.boolean('expected true or false');
const index = uint(64);

const NAMED_BY = [
  { by: 'Hash', named: blockHash },
  { by: 'Number', named: blockNumber },
];

/**
 * Finds a block and returns `select(view)` with a cache lifetime, or null if the block does not exist. Responses for
 * block tags are not cached: the head is already cached briefly, and a second cache would make `latest` staler still.
 */
async function viewAnswer(chain: Chain, id: BlockId, select: (view: BlockView) => unknown): Promise<DatedAnswer> {
  const view = await chain.blocks.find(id);
  return new DatedAnswer(view && select(view), view && isFixed(id) ? view.lifetime : 'never');
}

export function blockMethods({ chain }: ReadParts): Method[] {
  const numberText = ({ number }: { number: bigint }): JsonText => new JsonText(`"${quantity(number)}"`);
  return [
    method({
      name: 'eth_blockNumber',
      summary: 'The number of the newest block.',
      params: {},
      tier: 2,
      handler: () => {
        const { fresh } = chain.head;
        return fresh ? numberText(fresh) : chain.head.latest().then(numberText);
      },
    }),
    ...NAMED_BY.flatMap(({ by, named }) => [
      method({
        name: `eth_getBlockBy${by}`,
        summary: 'A block, with its transactions in full or as hashes.',
        params: { block: named, full },
        tier: 2,
        weight: 2,
        cache: asDated,
        handler: ({ block, full }) => viewAnswer(chain, block, (view) => view.json(full)),
      }),
      method({
        name: `eth_getBlockTransactionCountBy${by}`,
        summary: 'How many transactions a block has.',
        params: { block: named },
        tier: 2,
        cache: asDated,
        handler: ({ block }) => viewAnswer(chain, block, (view) => quantity(view.transactions.length)),
      }),
      method({
        name: `eth_getTransactionByBlock${by}AndIndex`,
        summary: 'The transaction at a position in a block.',
        params: { block: named, index },
        tier: 2,
        cache: asDated,
        handler: ({ block, index }) =>
          viewAnswer(chain, block, (view) => {
            const wanted = quantity(index);
            return view.transactions.find(({ receipt }) => receipt.transactionIndex === wanted)?.transaction;
          }),
      }),
    ]),
    method({
      name: 'eth_getBlockReceipts',
      summary: "The receipts of all of a block's transactions.",
      params: { block },
      tier: 2,
      weight: 5,
      cache: asDated,
      handler: ({ block }) => viewAnswer(chain, block, (view) => view.transactions.map(({ receipt }) => receipt)),
    }),
  ];
}
