import { Interface, toQuantity } from 'ethers';
import { startDevNode } from '../../src/index.js';
import { rpcClient } from '../support/rpc-client.js';
import { compile } from '../support/solidity.js';

export const { Token } = compile(new URL('../support/Token.sol', import.meta.url));
export const token = new Interface(Token.abi);
export const hex = toQuantity;
export const word = (value) => `0x${BigInt(value).toString(16).padStart(64, '0')}`;
export const ONE_HBAR = hex(10n ** 18n);
export const WHALE = `0x${'ab'.repeat(20)}`;

/** A client's methods, and short forms for what most tests do. `from` is the first test account. */
export function withShortcuts(client, from) {
  const receipt = (hash) => client.call('eth_getTransactionReceipt', hash);
  const submit = (fields) => client.call('eth_sendTransaction', { from, ...fields });
  const transact = async (fields) => receipt(await submit(fields));
  return {
    ...client,
    receipt,
    submit,
    transact,
    head: () => client.call('eth_getBlockByNumber', 'latest', false),
    deployToken: async () => (await transact({ data: Token.bytecode + word(1000).slice(2) })).contractAddress,
  };
}

/** A development node in this process. `lines` is what its terminal shows. */
export async function startNode(options = {}) {
  const lines = [];
  const settings = { LOG_LEVEL: 'error', ...options.settings };
  const node = await startDevNode({ log: (line) => lines.push(line), ...options, settings });
  const client = rpcClient(node.url);
  const [alice, bob] = node.accounts.map(({ address }) => address);
  const close = () => client.close().finally(() => node.close());
  return { ...node, ...withShortcuts(client, alice), alice, bob, lines, close };
}
