import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { refused } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import type { BaseFees } from './base-fees.js';
import { isHead, type BlockId } from '../block-id.js';
import { gasLimitOf } from '../blocks/build-block.js';
import type { Headers } from '../headers.js';
import type { NetworkFees } from './network-fees.js';

/**
 * Implements `eth_feeHistory`. The newest block is resolved once, so the result stays consistent if the head moves
 * meanwhile. Hedera ignores tips, so every reward is zero.
 */
export async function feeHistory(
  { headers, baseFees, fees }: { headers: Headers; baseFees: BaseFees; fees: NetworkFees },
  { count, newest, percentiles }: { count: bigint; newest: BlockId; percentiles: number[] },
): Promise<object> {
  if (count === 0n) return { oldestBlock: '0x0', baseFeePerGas: [], gasUsedRatio: [] };
  const [last, earliest] = await Promise.all([headers.find(newest), headers.require('earliest')]);
  if (!last) throw refused('request beyond head block');
  const from = last.number - count < earliest.number ? earliest.number : last.number - count + 1n;
  const [run, next] = await Promise.all([
    headers.range({ from, to: last.number }),
    isHead(newest) ? null : headers.find(last.number + 1n),
  ]);
  // The last entry is the base fee of the block after the range. If that block does not exist yet, use the current gas
  // price, because clients price their next transaction from this entry.
  const nextFee = next ? await baseFees.of(next) : (await fees.current()).gasPriceTinybars * WEIBARS_PER_TINYBAR;
  return {
    oldestBlock: quantity(from),
    baseFeePerGas: [...(await baseFees.ofRange(run)), nextFee].map(quantity),
    gasUsedRatio: run.map((header) => Math.min(1, Number(header.gas_used ?? 0n) / Number(gasLimitOf(header)))),
    reward: percentiles.length > 0 ? run.map(() => percentiles.map(() => '0x0')) : undefined,
  };
}
