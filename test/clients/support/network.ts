// Loaded now, since on a busy machine its import would hold up the first send for longer than clients wait.
import '@hiero-ledger/sdk';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { startRelay } from '../../support/relay.js';
import { compile } from '../../support/solidity.js';

export const TOKEN_SOURCE = new URL('../../support/Token.sol', import.meta.url);
export const { Token } = compile(TOKEN_SOURCE);

/** `npm run test:clients:cdn` runs every test with the delays of a public network, and its mirror behind a CDN. */
export const BEHIND_CDN = process.env.BEHIND_CDN === 'true';
const DELAY_MS = 3000;
const ACCOUNTS = 30;

/** A relay with default settings on a devnet of its own. `account()` is a funded sender that no other test has used. */
export async function startNetwork(settings = {}, devnetOptions = {}) {
  const devnet = await startDevnet({ ...devnetOptions, mirror: { cdn: BEHIND_CDN } });
  const { chain, mirror } = devnet.controls;
  // Made first, so that a mirror that lags has them.
  const accounts = Array.from({ length: ACCOUNTS }, () => chain.createAccount());
  const relay = await startRelay(devnet, settings).catch((error) => devnet.close().then(() => Promise.reject(error)));
  if (BEHIND_CDN) {
    chain.setConsensusDelay(DELAY_MS);
    mirror.setLag(DELAY_MS);
  }
  return {
    devnet,
    relay,
    chain,
    mirror,
    url: relay.url,
    wsUrl: relay.url.replace('http', 'ws'),
    account: () => accounts.pop(),
    close: () => relay.close().finally(() => devnet.close()),
  };
}
