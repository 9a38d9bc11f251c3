export const PUBLIC_NETWORKS = {
  mainnet: { chainId: 295, mirrorUrl: 'https://mainnet.mirrornode.hedera.com' },
  testnet: { chainId: 296, mirrorUrl: 'https://testnet.mirrornode.hedera.com' },
  previewnet: { chainId: 297, mirrorUrl: 'https://previewnet.mirrornode.hedera.com' },
} as const;

const PUBLIC_MIRROR_HOST = /^(mainnet|mainnet-public|testnet|previewnet)\.mirrornode\.hedera\.com\.?$/;

/**
 * Returns the rate limit of one of Hedera's public mirror nodes, in requests per second per IP address, or undefined
 * for any other host. 50 is the limit on mainnet; testnet and previewnet are assumed to be the same.
 */
export function publishedRate(mirrorHost: string): number | undefined {
  return PUBLIC_MIRROR_HOST.test(mirrorHost) ? 50 : undefined;
}

export type PublicNetwork = keyof typeof PUBLIC_NETWORKS;

/** Maps each consensus node's `host:port` to its account id. */
export type NodeMap = Record<string, string>;

export function isPublicNetwork(name: string): name is PublicNetwork {
  return Object.hasOwn(PUBLIC_NETWORKS, name);
}
