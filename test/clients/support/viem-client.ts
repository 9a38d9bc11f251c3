import { createWalletClient, defineChain, http, publicActions } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';

/** As viem's documentation sets up a chain that it does not know. */
export function viemClient(url, { privateKey }, { transport = http(), nonceManager } = {}) {
  const chain = defineChain({
    id: 298,
    name: 'devnet',
    nativeCurrency: { name: 'HBAR', symbol: 'HBAR', decimals: 18 },
    rpcUrls: { default: { http: [url] } },
  });
  return createWalletClient({ account: privateKeyToAccount(privateKey, { nonceManager }), chain, transport }).extend(
    publicActions,
  );
}
