import * as z from 'zod';
import { quantity } from '../../rpc/hex.js';
import { JsonText } from '../../rpc/json-text.js';
import { asDated } from '../dated-answer.js';
import { method, type Method } from '../method.js';
import { block, blockHash, blockNumber, uint } from '../params.js';
import type { ReadParts } from '../read-parts.js';
import { viewAnswer } from '../view-answer.js';

const full = z.boolean('expected true or false');
const index = uint(64);

const NAMED_BY = [
  { by: 'Hash', named: blockHash },
  { by: 'Number', named: blockNumber },
];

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
