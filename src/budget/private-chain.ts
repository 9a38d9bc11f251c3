import { isPublicChain } from '../config/public-chain.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';

// Detects that Redis holds another chain's state. Private networks reuse a few chain ids and are often reset, and Redis
// then still has the previous network's nonces.

/** The Redis key that stores the genesis hash of the chain on which a relay last started. */
export const GENESIS_KEY = 'genesis';

export const ANOTHER_CHAIN =
  'Redis holds the state of another chain with this id, so sends may fail with WRONG_NONCE; set a new REDIS_KEY_PREFIX';

/** Returns the hash of block 0. Returns undefined for a public network, or if the mirror's history starts later. */
export async function genesisOf(chainId: number, mirror: MirrorNodeClient): Promise<string | undefined> {
  if (isPublicChain(chainId)) return undefined;
  const { number, hash } = await mirror.earliestBlock();
  return number === 0n ? hash : undefined;
}
