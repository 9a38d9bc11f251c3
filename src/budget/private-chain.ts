import { isPublicChain } from '../config/public-chain.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';

// Private networks share a few chain ids and are often started afresh, while Redis keeps the old one's nonces.

/** In Redis: the `genesisOf` the chain that a relay last started on. */
export const GENESIS_KEY = 'genesis';

export const ANOTHER_CHAIN =
  'Redis holds the state of another chain with this id, so sends may fail with WRONG_NONCE; set a new REDIS_KEY_PREFIX';

/** The hash of a private network's block 0. A mirror that keeps only part of the history does not tell. */
export async function genesisOf(chainId: number, mirror: MirrorNodeClient): Promise<string | undefined> {
  if (isPublicChain(chainId)) return undefined;
  const { number, hash } = await mirror.earliestBlock();
  return number === 0n ? hash : undefined;
}
