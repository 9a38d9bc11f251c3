import { isFixed, isHead, type BlockId } from '../chain/block-id.js';
import type { Chain } from '../chain/create-chain.js';
import type { Evidence } from '../chain/finality.js';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { DatedAnswer } from './dated-answer.js';

/**
 * Resolves a block id, calls `read` with the block's header, and attaches a cache lifetime to the result. For `latest`
 * and `pending`, `read` gets no header and should read the newest state. Throws if the block does not exist.
 */
export async function stateAnswer(
  { headers, finality }: Chain,
  id: BlockId,
  read: (header?: MirrorBlock) => Promise<{ value: string; evidence: Evidence }>,
): Promise<DatedAnswer> {
  const header = isHead(id) ? undefined : await headers.require(id);
  const { value, evidence } = await read(header);
  return new DatedAnswer(value, header && isFixed(id) ? finality.lifetime(header, evidence) : 'latest');
}
