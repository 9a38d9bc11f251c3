import { PUBLIC_NETWORKS } from '../config/networks.js';

/** By chain id, since a public network may also be given as a list of its nodes. */
export function networkName(chainId: number): string {
  const [name = 'local network'] = Object.entries(PUBLIC_NETWORKS).find(([, known]) => known.chainId === chainId) ?? [];
  return `Hedera ${name}`;
}
