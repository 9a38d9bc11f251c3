import { equal } from 'node:assert/strict';
import { Token, token, withShortcuts, word } from '../../dev/node.js';
import { until } from '../../support/until.js';
import { medianOf, show } from '../figures.js';
import { rpcClient } from '../../support/rpc-client.js';
import { openWorkspace } from '../../clients/support/workspace.js';

const TESTS = 200;
const RECEIPT_WITHIN_MS = 5000;
const POLLS_BEFORE_CHECK = 20;

/** As a suite with a fixture: each test reverts, takes a new snapshot, and waits for the receipts of three transfers. */
async function suite(name, url) {
  const client = rpcClient(url);
  const [alice, bob] = await client.call('eth_accounts');
  const node = withShortcuts(client, alice);
  async function transact(fields) {
    let hash = await node.submit(fields);
    const untilMs = performance.now() + RECEIPT_WITHIN_MS;
    let receipt;
    // anvil answers before it has mined. It also loses about one in 500 transactions that come right after a revert.
    for (let polls = 1; !receipt && performance.now() < untilMs; polls++) {
      receipt = await node.receipt(hash);
      if (polls % POLLS_BEFORE_CHECK > 0 || (await node.call('eth_getTransactionByHash', hash))) continue;
      hash = await node.submit(fields);
    }
    equal(receipt?.status, '0x1', `${name} gave no good receipt`);
    return receipt;
  }
  const { contractAddress: to } = await transact({ data: Token.bytecode + word(1000).slice(2) });
  let snapshot = await node.call('evm_snapshot');
  const startedMs = performance.now();
  for (let test = 0; test < TESTS; test++) {
    equal(await node.call('evm_revert', snapshot), true);
    snapshot = await node.call('evm_snapshot');
    for (let amount = 1; amount <= 3; amount++) {
      await transact({ to, data: token.encodeFunctionData('transfer', [bob, amount]), gas: '0x20000' });
    }
  }
  const ms = performance.now() - startedMs;
  await client.close();
  return { ms };
}

export const devNodeRows = {
  async 'dev-node'({ rounds }) {
    const workspace = await openWorkspace('hardhat');
    try {
      const nodes = [
        ['hbar-relay dev', 'hbar-relay', ['dev']],
        ["Hardhat's node", 'hardhat', ['node', '--hostname', '127.0.0.1']],
        ['anvil', 'anvil', []],
      ].map(([name, tool, args]) => ({ name, tool, args, samples: [] }));
      // They take turns, each started afresh and with its terminal output on.
      for (let round = 0; round < rounds; round++) {
        for (const { name, tool, args, samples } of nodes) {
          const running = workspace.start(tool, [...args, '--port', 0]);
          const [address] = await until(() => /127\.0\.0\.1:\d+/.exec(running.output.stdout), 60_000);
          samples.push(await suite(name, `http://${address}`));
          await running.close();
        }
      }
      return nodes.map(({ name, samples }) => `${name} ${show(medianOf(samples, 'ms') / 1000)} s`).join('; ');
    } finally {
      await workspace.close();
    }
  },
};
