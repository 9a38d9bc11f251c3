import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { concat, Interface, MaxUint256 } from 'ethers';
import { facade } from '../../devnet/tokens/abi.js';
import { openKit } from '../../devnet/tokens/kit.js';
import { compile } from '../../support/solidity.js';
import { startNode, Token, token as erc20Abi, word } from '../node.js';

const { Pair, Router } = compile(new URL('Exchange.sol', import.meta.url));
export { Router };
const routerAbi = new Interface(Router.abi);
export const GAS = 3_000_000;

/**
 * The network that the tests fork: a devnet behind a CDN, with an exchange between `gold`, a native token, and `coin`,
 * an ERC-20 contract. `trader` holds both tokens, and has approved the router for both.
 */
export async function openLive(options = {}) {
  const live = await openKit({ mirror: { cdn: true }, ...options });
  const [owner] = live.devnet.accounts;
  const trader = live.chain.createAccount();
  const cacheHome = mkdtempSync(join(tmpdir(), 'fork-cache-'));

  // Without the option, a fork keeps to the public mirrors' rate.
  const forkUrl = `${live.devnet.mirrorUrl};rate=100000`;

  async function succeed(sender, fields) {
    const result = await live.run(sender, { gasLimit: GAS, ...fields });
    if (result.result !== 'SUCCESS') throw new Error(`A transaction of the setup ended as ${result.result}`);
    return result;
  }
  const deploy = async (bytecode, ...words) =>
    (await succeed(owner, { data: concat([bytecode, ...words.map(word)]) })).address;

  const gold = await live.create();
  const coin = await deploy(Token.bytecode, 1_000_000);
  const pair = await deploy(Pair.bytecode, gold, coin);
  const router = await deploy(Router.bytecode, pair);
  for (const [holder, amount] of [
    [pair, 500],
    [trader.address, 200],
  ]) {
    await live.send(gold, 'transfer', [holder, amount]);
    await succeed(owner, { to: coin, data: erc20Abi.encodeFunctionData('transfer', [holder, 100 * amount]) });
  }
  await succeed(owner, { to: pair, data: new Interface(Pair.abi).encodeFunctionData('sync') });
  for (const to of [gold, coin]) {
    await succeed(trader, { to, data: facade.encodeFunctionData('approve', [router, 1_000_000]) });
  }

  return {
    ...live,
    owner,
    trader,
    gold,
    coin,
    pair,
    router,
    cacheHome,
    forkUrl,
    succeed,
    /** The transaction fields for selling `amount` of a token at any price. */
    swap: (sold, amount) => ({
      to: router,
      data: routerAbi.encodeFunctionData('swap', [sold, amount, 0, MaxUint256]),
    }),
    /** Starts a development node that forks this network. Its cache is in a temporary folder. */
    fork: (nodeOptions = {}) =>
      startNode({
        fork: forkUrl,
        accounts: 2,
        ...nodeOptions,
        settings: { XDG_CACHE_HOME: cacheHome, ...nodeOptions.settings },
      }),
    async close() {
      await live.close();
      rmSync(cacheHome, { recursive: true, force: true });
    },
  };
}

/** Calls a view of a token on a node, and returns the first result. */
export async function view(node, to, name, args = [], block = 'latest') {
  const output = await node.call('eth_call', { to, data: facade.encodeFunctionData(name, args) }, block);
  return facade.decodeFunctionResult(name, output)[0];
}
