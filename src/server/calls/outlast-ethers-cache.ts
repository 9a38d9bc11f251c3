import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../config/load-config.js';
import { isPublicChain } from '../../config/public-chain.js';

const ETHERS_CACHE_MS = 250;

/**
 * ethers reuses every answer for 250 ms, so after a send that is answered sooner it signs the next transaction with
 * the same nonce. Its sends are given that long, unless they wait for a public network's consensus anyway. On any transport it
 * can be told by putting `method` first, where viem, web3.js and Hardhat put `jsonrpc`.
 */
export function outlastEthersCache(
  body: string,
  config: Pick<Config, 'CHAIN_ID' | 'USE_ASYNC_TX_PROCESSING'>,
): Promise<void> | undefined {
  if (isPublicChain(config.CHAIN_ID) && !config.USE_ASYNC_TX_PROCESSING) return undefined;
  return body.includes('{"method":"eth_sendRawTransaction",') ? sleep(ETHERS_CACHE_MS) : undefined;
}
