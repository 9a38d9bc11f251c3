import type { RpcError } from '../../rpc/errors.js';
import { ShareFullError } from '../../rpc/share-full-error.js';
import type { Outcome } from './call.js';

/**
 * Returns the HTTP status and headers that make ethers resend a batch, if part of the batch was refused because the
 * caller's share was full. ethers batches calls by default, and retries only on HTTP 429. Other clients retry the
 * refused calls themselves, and get HTTP 200.
 *
 * ethers is recognised by the order of its JSON properties, since it puts `method` first.
 */
export function retryOfBatch(body: string, outcomes: Outcome[]): RpcError['http'] {
  const refusal = outcomes.find((outcome) => outcome instanceof ShareFullError);
  if (!refusal || !body.startsWith('[{"method":')) return undefined;
  // ethers discards the whole response when it retries, and would miss the changes that a filter has just reported.
  return body.includes('"eth_getFilterChanges"') ? undefined : refusal.http;
}
