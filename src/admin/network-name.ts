import { PUBLIC_NETWORKS } from '../config/networks.js';

/**
 * Returns the network's display name, such as "Hedera testnet". The lookup uses the chain id, because the settings may
 * specify a public network as a list of nodes instead of by name.
 */
export function networkName(chainId: number): string {
  const [name = 'local network'] = Object.entries(PUBLIC_NETWORKS).find(([, known]) => known.chainId === chainId) ?? [];
  return `Hedera ${name}`;
}
