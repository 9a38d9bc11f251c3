import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../config/load-config.js';
import { isPublicChain } from '../../config/public-chain.js';

const ETHERS_CACHE_MS = 250;

/**
 * Returns a 250 ms delay to wait for before responding, if the body is an `eth_sendRawTransaction` request from ethers.
 *
 * ethers caches every response for 250 ms. If a send completes sooner, ethers reads the cached nonce and signs its next
 * transaction with the same nonce. No delay is needed when the send waits for consensus on a public network, which
 * takes longer anyway.
 *
 * ethers is recognised on any transport by the order of its JSON properties: it puts `method` first, whereas viem,
 * web3.js and Hardhat put `jsonrpc` first.
 */
export function outlastEthersCache(
  body: string,
  config: Pick<Config, 'CHAIN_ID' | 'USE_ASYNC_TX_PROCESSING'>,
): Promise<void> | undefined {
  if (isPublicChain(config.CHAIN_ID) && !config.USE_ASYNC_TX_PROCESSING) return undefined;
  return body.includes('{"method":"eth_sendRawTransaction",') ? sleep(ETHERS_CACHE_MS) : undefined;
}
