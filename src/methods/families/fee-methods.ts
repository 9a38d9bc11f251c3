import * as z from 'zod';
import { feeHistory } from '../../chain/fees/fee-history.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { smallest } from '../../values/bigints.js';
import { quantity } from '../../rpc/hex.js';
import { method, type Method } from '../method.js';
import { blockNumber } from '../params.js';
import type { ReadParts } from '../read-parts.js';

const MAX_PERCENTILES = 100;

/** The block count of `eth_feeHistory`. Like geth, we accept a hex string, a decimal string or a JSON number. */
const blockCount = z
  .union([z.int().min(0), z.string().regex(/^(0[xX][0-9a-fA-F]{1,16}|\d{1,20})$/)], 'expected a hex or decimal integer')
  .transform(BigInt);

const percentiles = z
  .array(z.number('invalid reward percentile'), 'expected a list of numbers')
  .max(MAX_PERCENTILES, `invalid reward percentile: over the query limit ${MAX_PERCENTILES}`)
  .refine(
    (values) => values.every((value, index) => value >= (values[index - 1] ?? 0) && value <= 100),
    'invalid reward percentile: they must rise from 0 to 100',
  )
  .default([]);

export function feeMethods({ chain, config }: ReadParts): Method[] {
  const price = async (): Promise<string> =>
    quantity((await chain.fees.current()).gasPriceTinybars * WEIBARS_PER_TINYBAR);
  const maxCount = BigInt(config.FEE_HISTORY_MAX_RESULTS);
  return [
    method({
      name: 'eth_gasPrice',
      summary: "The network's gas price in weibar.",
      params: {},
      tier: 2,
      handler: price,
    }),
    method({
      name: 'eth_baseFee',
      summary: 'The base fee of the next block, which is the gas price.',
      params: {},
      tier: 2,
      handler: price,
    }),
    method({
      name: 'eth_maxPriorityFeePerGas',
      summary: 'Zero: Hedera ignores tips.',
      params: {},
      tier: 2,
      handler: () => '0x0',
    }),
    method({
      name: 'eth_feeHistory',
      summary: 'The base fees and gas used ratios of a range of blocks.',
      params: { blockCount, newestBlock: blockNumber, rewardPercentiles: percentiles },
      tier: 2,
      weight: 2,
      cache: 'never',
      handler: ({ blockCount, newestBlock, rewardPercentiles }) =>
        feeHistory(chain, {
          count: smallest(blockCount, maxCount),
          newest: newestBlock,
          percentiles: rewardPercentiles,
        }),
    }),
  ];
}
