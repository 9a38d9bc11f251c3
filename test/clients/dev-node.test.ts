import { expect } from 'chai';
import { createTestClient, createWalletClient, http, parseEther, publicActions, walletActions } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { hederaTestnet } from 'viem/chains';
import { hex, ONE_HBAR, startNode, Token, token, WHALE, withShortcuts, word } from '../dev/node.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { openWorkspace } from './support/workspace.js';

const multicall3 = { address: '0xca11bde05977b3631167028862be2a173976ca11' };
const chain = { ...hederaTestnet, id: 298, rpcUrls: { default: { http: [] } }, contracts: { multicall3 } };
const FACTORY = '0x4e59b44847b379578588920ca78fbf26c0b4956c';

/** The same calls for any node. Gives what they answer or bring about, without hashes, gas or the real time. */
async function tour(node, accounts) {
  const [alice, bob] = accounts.map(({ address }) => address);
  const seen = {};
  const note = async (name, ...call) => {
    const { result, error } = await node.send(...call);
    seen[name] = error ? 'error' : result;
  };
  const where = async (name) => {
    const { number, timestamp, transactions } = await node.head();
    seen[name] = [number, timestamp, transactions.length];
  };
  const mined = (hash) => until(() => node.receipt(hash));
  const time = 4_000_000_000;
  await note('accounts', 'eth_accounts');
  await note('sign', 'eth_sign', alice, '0xcafe');
  await note('personal sign', 'personal_sign', '0xcafe', alice);
  const types = { EIP712Domain: [{ name: 'name', type: 'string' }], Note: [{ name: 'n', type: 'uint256' }] };
  await note('typed', 'eth_signTypedData_v4', alice, {
    types,
    primaryType: 'Note',
    domain: { name: 'x' },
    message: { n: 1 },
  });
  await note('factory', 'eth_getCode', FACTORY, 'latest');
  const snapshot = await node.call('evm_snapshot');
  await node.call('evm_setNextBlockTimestamp', time);
  await note('mine', 'evm_mine');
  await where('at a timestamp');
  await note('an earlier timestamp', 'evm_setNextBlockTimestamp', time - 1);
  await node.call('evm_mine', time + 100);
  await where('mined at a timestamp');
  await node.call('evm_increaseTime', 1_000_000);
  await node.call('anvil_mine', '0x3', '0x0');
  const later = await node.head();
  seen.later = [later.number, Math.round((Number(later.timestamp) - time) / 10_000)];
  await node.call('anvil_mine', 3, 1000);
  seen.spaced = Math.round((Number((await node.head()).timestamp) - Number(later.timestamp)) / 1000);

  await node.call('anvil_setBalance', WHALE, hex(10n ** 20n));
  await node.call('anvil_setNonce', WHALE, '0x7');
  await node.call('anvil_setCode', bob, '0x60005460005260206000f3');
  await node.call('anvil_setStorageAt', bob, '0x0', word(9));
  await node.call('anvil_setStorageAt', bob, 17, word(8));
  await note('a slot given as a number', 'eth_getStorageAt', bob, '0x11', 'latest');
  await note('balance', 'eth_getBalance', WHALE, 'latest');
  await note('edited call', 'eth_call', { to: bob }, 'latest');
  await note('override', 'eth_call', { to: bob }, 'latest', { [bob]: { stateDiff: { [word(0)]: word(4) } } });
  await note('blocks after edits', 'eth_blockNumber');
  await note('a stranger', 'eth_sendTransaction', { from: WHALE, to: alice });
  await node.call('anvil_impersonateAccount', WHALE);
  const { from, status } = await mined(await node.submit({ from: WHALE, to: alice, value: ONE_HBAR }));
  seen.impersonated = [from, status];
  await note('its nonce', 'eth_getTransactionCount', WHALE, 'latest');
  await node.call('anvil_stopImpersonatingAccount', WHALE);
  await note('a stranger again', 'eth_sendTransaction', { from: WHALE, to: alice });

  await node.call('evm_setAutomine', false);
  await note('automine', 'anvil_getAutomine');
  const [kept, dropped] = [await node.submit({ to: WHALE }), await node.submit({ to: WHALE })];
  await note('pool', 'txpool_status');
  await note('no receipt', 'eth_getTransactionReceipt', kept);
  seen.dropped = (await node.call('anvil_dropTransaction', dropped)) === dropped;
  await note('dropped twice', 'anvil_dropTransaction', dropped);
  await node.call('evm_mine');
  seen.block = (await node.head()).transactions.map((hash) => hash === kept);
  await note('no interval', 'anvil_getIntervalMining');
  await node.call('evm_setIntervalMining', 99);
  await note('interval', 'anvil_getIntervalMining');
  await node.call('evm_setAutomine', true);
  await note('interval under automine', 'anvil_getIntervalMining');
  await node.call('anvil_setIntervalMining', 98);
  await note("interval under anvil's name", 'anvil_getIntervalMining');
  await note('automine under an interval', 'anvil_getAutomine');
  await node.call('evm_setAutomine', true);
  const nonce = Number(await node.call('eth_getTransactionCount', alice, 'latest'));
  const { raw } = sign(accounts[0], { to: alice, nonce });
  const { transactionHash, status: outcome, blockNumber } = await node.call('eth_sendRawTransactionSync', raw);
  seen.synchronous = [transactionHash, outcome, blockNumber];

  await note('revert', 'evm_revert', snapshot);
  await note('revert twice', 'evm_revert', snapshot);
  await note('reverted balance', 'eth_getBalance', WHALE, 'latest');
  await note('reverted receipt', 'eth_getTransactionReceipt', kept);
  await note('reverted head', 'eth_blockNumber');

  await node.call('anvil_setBalance', WHALE, hex(10n ** 20n));
  await node.call('anvil_setStorageAt', bob, '0x0', word(9));
  await node.call('evm_setTime', time + 2_000_000);
  await node.call('evm_mine');
  seen.setTime = Math.round((Number((await node.head()).timestamp) - time) / 10_000);
  await node.call('evm_mine', time + 3_000_000);
  await note('no timestamp interval', 'anvil_removeBlockTimestampInterval');
  await note('timestamp interval', 'anvil_setBlockTimestampInterval', 100);
  await node.call('anvil_mine', 2, 7);
  await where('at a fixed interval');
  await node.call('evm_increaseTime', 5000);
  await mined(await node.submit({ to: alice }));
  await where('at a fixed interval after time travel');
  await node.call('evm_mine', time + 4_000_000);
  await node.call('evm_mine');
  await where('at a fixed interval after a given timestamp');
  await note('timestamp interval removed', 'anvil_removeBlockTimestampInterval');

  await note('impersonate everyone', 'anvil_autoImpersonateAccount', true);
  const unsigned = await mined(await node.submit({ from: WHALE, to: alice }));
  seen.automatic = [unsigned.from, unsigned.status];
  await node.call('anvil_autoImpersonateAccount', false);
  await note('a stranger once more', 'eth_sendTransaction', { from: WHALE, to: alice });
  await note('rollback', 'anvil_rollback', 2);
  await where('rolled back');
  await note('rolled back nonce', 'eth_getTransactionCount', WHALE, 'latest');
  await note('too deep a rollback', 'anvil_rollback', 1000);

  const dump = await node.call('anvil_dumpState');
  await node.call('anvil_setStorageAt', bob, '0x0', word(1));
  await note('load', 'anvil_loadState', dump);
  await note('loaded slot', 'eth_getStorageAt', bob, '0x0', 'latest');
  await note('load garbage', 'anvil_loadState', '0x12');
  await node.call('evm_setIntervalMining', 0);
  await note('automine at an interval of zero', 'anvil_getAutomine');

  await node.call('anvil_reset');
  const { chainId, latestBlockNumber } = await node.call('anvil_metadata');
  return { ...seen, chainId, latestBlockNumber };
}

describe('the development node', function () {
  this.timeout(180_000);
  const own = cleanup();

  it('passes Hardhat 2 tests and an Ignition deployment, with only a URL', async () => {
    const node = own(await startNode());
    const workspace = own(await openWorkspace('hardhat-dev'));
    const env = { RELAY_URL: node.url, HARDHAT_IGNITION_CONFIRM_DEPLOYMENT: 'false' };
    // Under the name localhost, Hardhat sends its own gas limit, and estimates nothing.
    for (const network of ['hedera', 'localhost']) {
      expect(await workspace.run('hardhat', ['test', '--network', network], env)).to.include('5 passing');
    }
    expect(node.lines.join('\n').toLowerCase()).to.include(`console.log: paying 300000000 tinybar to ${node.alice}`);

    const before = Number(await node.call('eth_blockNumber'));
    const printed = await workspace.run(
      'hardhat',
      ['ignition', 'deploy', 'ignition/modules/Token.js', '--network', 'hedera'],
      env,
    );
    const [, to] = /TokenModule#Token - (0x\w+)/.exec(printed);
    expect(await node.call('eth_call', { to, data: token.encodeFunctionData('balanceOf', [node.bob]) })).to.equal(
      word(5),
    );
    // It has waited for no confirmations.
    expect(Number(await node.call('eth_blockNumber'))).to.equal(before + 2);
  });

  for (const mode of ['anvil', 'hardhat']) {
    it(`serves viem's test client in ${mode} mode`, async () => {
      const { url, alice, bob } = own(await startNode());
      const client = createTestClient({ mode, chain, transport: http(url), cacheTime: 0 })
        .extend(publicActions)
        .extend(walletActions);
      const [address, id] = [WHALE, await client.snapshot()];
      await client.setNextBlockTimestamp({ timestamp: 4_000_000_000n });
      await client.mine({ blocks: 3, interval: 10 });
      await client.increaseTime({ seconds: 60 });
      await client.setBalance({ address, value: parseEther('9') });
      await client.setNonce({ address, nonce: 4 });
      await client.setCode({ address: bob, bytecode: '0x00' });
      await client.setStorageAt({ address: bob, index: 1, value: word(2) });
      expect(await client.getBlock()).to.include({ number: 3n, timestamp: 4_000_000_020n });
      expect([await client.getCode({ address: bob }), await client.getStorageAt({ address: bob, slot: '0x1' })]).to.eql(
        ['0x00', word(2)],
      );

      await client.setAutomine(false);
      expect(await client.getAutomine()).to.equal(false);
      await client.impersonateAccount({ address });
      const hash = await client.sendTransaction({ account: address, to: alice, value: parseEther('1') });
      await client.dropTransaction({ hash: await client.sendTransaction({ account: alice, to: bob }) });
      await client.stopImpersonatingAccount({ address });
      expect(await client.getTxpoolStatus()).to.eql({ pending: 1, queued: 0 });
      await client.setIntervalMining({ interval: 1 });
      expect(await client.getIntervalMining()).to.equal(1);
      expect(await client.waitForTransactionReceipt({ hash, pollingInterval: 100 })).to.include({
        from: address,
        status: 'success',
      });
      expect(await client.getTransaction({ hash })).to.include({ nonce: 4 });
      await client.setIntervalMining({ interval: 0 });

      await client.revert({ id });
      expect(await client.getBalance({ address })).to.equal(0n);
      await client.mine({ blocks: 1 });
      await client.reset();
      expect(await client.getBlockNumber()).to.equal(0n);
    });
  }

  it("serves viem's multicall, sendTransactionSync and stateOverride, and deploys through the factory", async () => {
    const node = own(await startNode());
    const account = privateKeyToAccount(node.accounts[0].privateKey);
    const client = createWalletClient({ account, chain, transport: http(node.url) }).extend(publicActions);
    const receipt = await client.sendTransactionSync({
      to: FACTORY,
      data: word(1) + Token.bytecode.slice(2) + word(1000).slice(2),
    });
    const contract = { address: receipt.logs[0].address, abi: Token.abi };
    const contracts = [
      { functionName: 'symbol' },
      { functionName: 'balanceOf', args: [FACTORY] },
      { functionName: 'transfer', args: [FACTORY, 1n] },
    ];
    const results = await client.multicall({ contracts: contracts.map((call) => ({ ...contract, ...call })) });
    expect(results.map(({ result, status }) => result ?? status)).to.eql(['TEST', 1000n, 'failure']);
    const stateOverride = [{ address: contract.address, stateDiff: [{ slot: word(0), value: word(5) }] }];
    expect(await client.readContract({ ...contract, functionName: 'totalSupply', stateOverride })).to.equal(5n);
  });

  it('answers the development methods as anvil does', async () => {
    const node = own(await startNode());
    const anvil = await own(await openWorkspace()).anvil('--chain-id', node.chainId);
    const { accounts } = node;
    expect(await tour(node, accounts)).to.eql(await tour(withShortcuts(anvil, node.alice), accounts));
  });
});
