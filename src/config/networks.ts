export const PUBLIC_NETWORKS = {
  mainnet: { chainId: 295, mirrorUrl: 'https://mainnet.mirrornode.hedera.com' },
  testnet: { chainId: 296, mirrorUrl: 'https://testnet.mirrornode.hedera.com' },
  previewnet: { chainId: 297, mirrorUrl: 'https://previewnet.mirrornode.hedera.com' },
} as const;

const PUBLIC_MIRROR_HOST = /^(mainnet|mainnet-public|testnet|previewnet)\.mirrornode\.hedera\.com\.?$/;

/** The requests a second that Hedera allows one IP address on mainnet. Its other mirrors are taken to be the same. */
export function publishedRate(mirrorHost: string): number | undefined {
  return PUBLIC_MIRROR_HOST.test(mirrorHost) ? 50 : undefined;
}

export type PublicNetwork = keyof typeof PUBLIC_NETWORKS;

/** Consensus nodes, from `host:port` to account id. */
export type NodeMap = Record<string, string>;

export function isPublicNetwork(name: string): name is PublicNetwork {
  return Object.hasOwn(PUBLIC_NETWORKS, name);
}
