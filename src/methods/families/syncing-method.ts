import { isPublicChain } from '../../config/public-chain.js';
import { quantity } from '../../rpc/hex.js';
import { method, type Method } from '../method.js';
import type { ReadParts } from '../read-parts.js';

/** A mirror node is normally a few seconds behind the network. With more lag than this, it counts as syncing. */
const MAX_LAG_MS = 30_000;
/** How often a public network makes a block, whether or not it has transactions. */
const BLOCK_MS = 2000;

export function syncingMethods({ chain: { head }, config }: ReadParts): Method[] {
  /** The mirror node's newest block when it was first seen to be behind. */
  let startingBlock: bigint | undefined;

  async function progress(): Promise<object | false> {
    const { number } = await head.latest();
    if (head.lagMs <= MAX_LAG_MS) {
      startingBlock = undefined;
      return false;
    }
    return {
      startingBlock: quantity((startingBlock ??= number)),
      currentBlock: quantity(number),
      // Only a mirror node knows block numbers, so the network's newest has to be estimated.
      highestBlock: quantity(number + BigInt(Math.floor(head.lagMs / BLOCK_MS))),
    };
  }

  return [
    method({
      name: 'eth_syncing',
      summary: "False, or the progress of a public network's mirror node that is over 30 seconds behind.",
      params: {},
      tier: 2,
      // A private network may make blocks only when it has transactions, so an old head does not mean that it lags.
      handler: () => isPublicChain(config.CHAIN_ID) && progress(),
    }),
  ];
}
