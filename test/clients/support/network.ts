// Loaded now, since on a busy machine its import would hold up the first send for longer than clients wait.
import '@hiero-ledger/sdk';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { startRelay } from '../../support/relay.js';
import { compile } from '../../support/solidity.js';

export const TOKEN_SOURCE = new URL('../../support/Token.sol', import.meta.url);
export const { Token } = compile(TOKEN_SOURCE);

/** A relay with default settings on a devnet of its own. `account()` is a funded sender that no other test has used. */
export async function startNetwork(settings = {}) {
  const devnet = await startDevnet();
  const relay = await startRelay(devnet, settings).catch((error) => devnet.close().then(() => Promise.reject(error)));
  const { chain, mirror } = devnet.controls;
  return {
    devnet,
    relay,
    chain,
    mirror,
    url: relay.url,
    wsUrl: relay.url.replace('http', 'ws'),
    account: () => chain.createAccount(),
    close: () => relay.close().finally(() => devnet.close()),
  };
}
