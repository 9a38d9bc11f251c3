import { setTimeout as sleep } from 'node:timers/promises';
import type { Message } from '../rpc/envelope.js';

const ETHERS_CACHE_MS = 250;

/**
 * ethers reuses every answer for 250 ms, so after a send that is answered sooner it signs the next transaction with
 * the same nonce. It can be told by batching each send with eth_blockNumber, and such a batch is given that long.
 * Consensus on a real network takes longer anyway.
 */
export function outlastEthersCache(batch: Message[]): Promise<void> | undefined {
  const has = (name: string): boolean => batch.some((message) => 'method' in message && message.method === name);
  return has('eth_sendRawTransaction') && has('eth_blockNumber') ? sleep(ETHERS_CACHE_MS) : undefined;
}
