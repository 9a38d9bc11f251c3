import { JsonRpcProvider, Wallet, WebSocketProvider } from 'ethers';

export function ethersWallet(url, { privateKey }) {
  const provider = url.startsWith('ws') ? new WebSocketProvider(url) : new JsonRpcProvider(url);
  return { provider, wallet: new Wallet(privateKey, provider), close: () => provider.destroy() };
}
