import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult } from '../hedera/mirror/contract-records.js';
import type { Query } from '../hedera/mirror/mirror-reader.js';
import { hasSignature } from './blocks/rebuild-transaction.js';
import { collect } from './collect.js';

const usedNonce = (result: MirrorContractResult): boolean => hasSignature(result) && hasRun(result);

/** A sender's results that used a nonce, from the first page of the query that has any. */
export async function signedResults(
  mirror: MirrorNodeClient,
  query: Query & { from: string },
): Promise<MirrorContractResult[]> {
  return (await collect(mirror.contractResults(query), (page) => page.some(usedNonce))).filter(usedNonce);
}
