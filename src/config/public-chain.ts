import { PUBLIC_NETWORKS } from './networks.js';

/** Returns whether the chain id belongs to Hedera's mainnet, testnet or previewnet. */
export const isPublicChain = (chainId: number): boolean =>
  Object.values(PUBLIC_NETWORKS).some((network) => network.chainId === chainId);
