import { isFixed, type BlockId } from '../chain/block-id.js';
import type { BlockView } from '../chain/blocks/block-view.js';
import type { Chain } from '../chain/create-chain.js';
import { DatedAnswer } from './dated-answer.js';

/**
 * What `show` makes of a block, or null where there is no such block. An answer about `latest` is not kept: the head
 * is already reused for a moment, and the two delays would add up.
 */
export async function viewAnswer(chain: Chain, id: BlockId, show: (view: BlockView) => unknown): Promise<DatedAnswer> {
  const view = await chain.blocks.find(id);
  return new DatedAnswer(view && show(view), view && isFixed(id) ? view.lifetime : 'never');
}
