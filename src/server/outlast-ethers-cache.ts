import { setTimeout as sleep } from 'node:timers/promises';

const ETHERS_CACHE_MS = 250;

/**
 * ethers reuses every answer for 250 ms, so after a send that is answered sooner it signs the next transaction with
 * the same nonce. Its sends are given that long; consensus on a real network takes longer anyway. On any transport it
 * can be told by putting `method` first, where viem, web3.js and Hardhat put `jsonrpc`.
 */
export function outlastEthersCache(body: string): Promise<void> | undefined {
  return body.includes('{"method":"eth_sendRawTransaction",') ? sleep(ETHERS_CACHE_MS) : undefined;
}
