import { PUBLIC_NETWORKS } from './networks.js';

export const isPublicChain = (chainId: number): boolean =>
  Object.values(PUBLIC_NETWORKS).some((network) => network.chainId === chainId);
