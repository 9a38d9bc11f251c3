import type { Devnet } from '../dev/types.js';

/** Formats the lines that connect the Hedera SDK to a local network as its first test account, and a blank line. */
export function sdkExample({ network, accounts: [account] }: Pick<Devnet, 'network' | 'accounts'>): string[] {
  if (!account) return [];
  return [
    'For a program that uses the Hedera SDK, whose PrivateKey.fromString would misread these ECDSA keys as ED25519:',
    '',
    `  const client = Client.forNetwork(${JSON.stringify(network)});`,
    `  client.setOperator("${account.accountId}", PrivateKey.fromStringECDSA("${account.privateKey}"));`,
    '',
  ];
}
