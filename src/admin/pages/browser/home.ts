// The script of the home page. It fills in the RPC URL, and offers to add the network to the visitor's wallet.

/** The EIP-1193 provider that a browser wallet injects, if one is installed. */
interface Wallet {
  request(call: { method: string; params: unknown[] }): Promise<unknown>;
}

function find(selector: string): HTMLElement {
  const element = document.querySelector<HTMLElement>(selector);
  if (!element) throw new Error(`The page has no ${selector}`);
  return element;
}

const { ethereum } = window as { ethereum?: Wallet };
const needsKey = find('main').dataset.needsKey === 'true';
// Take the RPC URL from the browser's location, because a relay behind a proxy does not know its public address.
const url = location.origin + location.pathname.replace(/\/$/, '');
find('#url').textContent = needsKey ? `${url}/key/<your API key>` : url;

if (ethereum && !needsKey) {
  const network = {
    chainId: `0x${Number(find('#chain').textContent).toString(16)}`,
    chainName: find('#name').textContent,
    rpcUrls: [url],
    nativeCurrency: { name: 'HBAR', symbol: 'HBAR', decimals: 18 },
  };
  const outcome = find('#outcome');
  find('#add').hidden = false;
  find('#add').addEventListener('click', () => {
    ethereum.request({ method: 'wallet_addEthereumChain', params: [network] }).then(
      () => (outcome.textContent = 'Your wallet has the network.'),
      () => (outcome.textContent = 'Your wallet did not add the network. You can still enter it by hand.'),
    );
  });
}
