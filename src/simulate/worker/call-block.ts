import type { BlockContext } from '../../engine/engine.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import type { BaseBlock } from '../messages.js';
import type { BlockOverrides } from '../tasks.js';

/** Returns what a contract sees of a block, after the client's overrides. Inside the EVM, amounts are in tinybar. */
export function blockWith(
  block: Pick<BaseBlock, 'number' | 'parentHash' | 'seconds'>,
  overrides: BlockOverrides,
): BlockContext {
  const { number = block.number, time = block.seconds, baseFeePerGas, blobBaseFee } = overrides;
  return {
    number: Number(number),
    previousHash: block.parentHash,
    from: time * NANOS_PER_SECOND,
    overrides: {
      coinbase: overrides.feeRecipient,
      prevRandao: overrides.prevRandao,
      gasLimit: overrides.gasLimit,
      baseFee: baseFeePerGas === undefined ? undefined : baseFeePerGas / WEIBARS_PER_TINYBAR,
      blobBaseFee: blobBaseFee === undefined ? undefined : blobBaseFee / WEIBARS_PER_TINYBAR,
    },
  };
}
