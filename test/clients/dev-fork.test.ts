import { expect } from 'chai';
import { createTestClient, erc20Abi, http, maxUint256, parseEventLogs, publicActions, walletActions } from 'viem';
import { hederaTestnet } from 'viem/chains';
import { openLive, Router } from '../dev/fork/live.js';
import { startNode } from '../dev/node.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { openWorkspace } from './support/workspace.js';

const chain = { ...hederaTestnet, id: 298, rpcUrls: { default: { http: [] } } };

describe('a swap of a native token on a fork', function () {
  this.timeout(180_000);
  const own = cleanup(after);
  let live, blockNumber;

  before(async () => {
    live = own(await openLive());
    blockNumber = live.chain.cutBlock();
    // A later swap moves the price, which the forks must not see.
    await live.succeed(live.trader, live.swap(live.gold, 150));
  });

  it("passes Hardhat tests that fork with the network helpers' reset", async () => {
    const node = own(await startNode({ settings: { XDG_CACHE_HOME: live.cacheHome } }));
    const workspace = own(await openWorkspace('hardhat-dev'));
    const { forkUrl: url, gold, coin, pair, router } = live;
    const FORK = JSON.stringify({ url, blockNumber, gold, coin, pair, router, trader: live.trader.address });
    const args = ['test', 'fork/swap.cjs', '--network', 'localhost'];
    expect(await workspace.run('hardhat', args, { RELAY_URL: node.url, FORK })).to.include('3 passing');
  });

  it('works from viem, on a node that was started with --fork', async () => {
    const workspace = own(await openWorkspace());
    const flags = ['--port', 0, '--fork', live.forkUrl, '--fork-block-number', blockNumber];
    const { output } = workspace.start('hbar-relay', ['dev', ...flags]);
    const [, url] = await until(() => /RPC URL\s+(\S+)/.exec(output.stdout), 30_000);
    expect(output.stdout).to.include(`a fork of ${live.devnet.mirrorUrl} at block ${blockNumber}`);

    const { address: account } = live.trader;
    const client = createTestClient({ mode: 'anvil', chain, account, transport: http(url), cacheTime: 0 })
      .extend(publicActions)
      .extend(walletActions);
    const goldOf = () =>
      client.readContract({ address: live.gold, abi: erc20Abi, functionName: 'balanceOf', args: [account] });
    await client.impersonateAccount({ address: account });
    const { request } = await client.simulateContract({
      address: live.router,
      abi: Router.abi,
      functionName: 'swap',
      args: [live.gold, 50n, 4533n, maxUint256],
    });
    const { logs } = await client.waitForTransactionReceipt({ hash: await client.writeContract(request) });
    const transfers = parseEventLogs({ abi: erc20Abi, logs }).map(({ address, args }) => [address, args.value]);
    expect(transfers).to.eql([
      [live.gold, 50n],
      [live.coin, 4533n],
    ]);
    expect(await goldOf()).to.equal(150n);

    await client.reset({ blockNumber: BigInt(blockNumber) });
    expect(await goldOf()).to.equal(200n);
  });
});
