import { browser, byId } from './dom.js';

/** The entry point of the home page. Fills in the network's details, and offers to add it to the user's wallet. */
export function startHome({ name, chainId, needsKey }: { name: string; chainId: number; needsKey: boolean }): void {
  const { location, ethereum } = browser();
  // Take the RPC URL from the browser's location, because a relay behind a proxy does not know its public address.
  const url = location.origin + location.pathname.replace(/\/$/, '');
  const hexId = `0x${chainId.toString(16)}`;
  byId('name').textContent = name;
  byId('url').textContent = needsKey ? `${url}/key/<your API key>` : url;
  byId('chain').textContent = String(chainId);
  if (!ethereum || needsKey) return;

  const nativeCurrency = { name: 'HBAR', symbol: 'HBAR', decimals: 18 };
  const params = [{ chainId: hexId, chainName: name, rpcUrls: [url], nativeCurrency }];
  byId('add').hidden = false;
  byId('add').addEventListener('click', () => {
    ethereum.request({ method: 'wallet_addEthereumChain', params }).then(
      () => (byId('outcome').textContent = 'Your wallet has the network.'),
      () => (byId('outcome').textContent = 'Your wallet did not add the network. You can still enter it by hand.'),
    );
  });
}
