import { getCreate2Address, id, keccak256 } from 'ethers';
import { Child, NOTE, word } from '../../methods/network.js';
import { HBAR, WEIBARS_PER_TINYBAR } from '../../support/wallet.js';

const BLOCK_MS = 2000;
const value = HBAR * WEIBARS_PER_TINYBAR;

/**
 * Extends the chain of `net` (see test/methods/network.ts) up to block `lastBlock`, with a transaction in every
 * `spacing`th block. Returns what an indexer should find in each of those blocks, by block number.
 */
export async function fillChain(net, { lastBlock, spacing }) {
  const { chain, accounts, probe } = net;
  const call = (to, error) => ({ type: 'call', to, ...(error && { error: 'execution reverted' }) });
  const kinds = [
    async (from, _, friend) => ({ sent: await net.send(from, { to: friend, value }), traces: [call(friend)] }),
    async (from, count) => ({ sent: await net.invoke('store', [count], { from }), stored: word(count) }),
    async (from, count) => ({
      sent: await net.invoke('note', [count, 2], { from }),
      logs: [0, 1].map((index) => ({ address: probe.address, topics: [NOTE, word(count), word(index)] })),
    }),
    async (from, _, friend) => ({
      sent: await net.invoke('pay', [friend], { from, value }),
      traces: [call(probe.address), call(friend)],
    }),
    async (from) => ({ sent: await net.invoke('fail', [0], { from }), traces: [call(probe.address, true)] }),
    async (from, count) => {
      const child = getCreate2Address(probe.address, word(count), keccak256(Child.bytecode)).toLowerCase();
      return {
        sent: await net.invoke('spawn', [word(count)], { from }),
        logs: [{ address: child, topics: [id('Born(address)'), word(probe.address)] }],
        traces: [call(probe.address), { type: 'create', to: child }, call(child), call(child, true)],
      };
    },
  ];

  const expected = new Map();
  const balances = () => accounts.map(({ address }) => chain.balanceOf(address) * WEIBARS_PER_TINYBAR);
  chain.holdBlocks();
  for (let number = chain.cutBlock() + 1; number <= lastBlock; number = chain.cutBlock() + 1) {
    net.devnet.controls.advanceClock(BLOCK_MS);
    if (number % spacing !== 0) continue;
    const count = expected.size;
    const [from, friend] = [accounts[count % 7], accounts[(count + 1) % 7]];
    const before = balances();
    const made = await kinds[count % kinds.length](from, count, friend.address);
    const { sent, logs = [], traces = [call(probe.address)], stored } = made;
    const balanceChanges = balances()
      .map((next, index) => ({ address: accounts[index].address, prev: before[index], next }))
      .filter(({ prev, next }) => prev !== next);
    expected.set(number, {
      hash: sent.hash,
      from: from.address,
      nonce: sent.nonce,
      logs,
      traces,
      stored,
      balanceChanges,
    });
  }
  return expected;
}
