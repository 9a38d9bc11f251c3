import { PUBLIC_NETWORKS } from './networks.js';

const PUBLIC_CHAIN_IDS = new Set<number>(Object.values(PUBLIC_NETWORKS).map(({ chainId }) => chainId));

/** Returns whether the chain id belongs to Hedera's mainnet, testnet or previewnet. */
export const isPublicChain = (chainId: number): boolean => PUBLIC_CHAIN_IDS.has(chainId);
