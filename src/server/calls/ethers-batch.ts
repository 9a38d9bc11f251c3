/** Methods whose results would be lost, or reported as failed, if ethers discarded a batch's response. */
const NOT_REPEATABLE = /"eth_(getFilterChanges|sendRawTransaction)/;

/**
 * Whether a mirror's queue should accept or refuse all calls of this batch together. ethers batches calls by default,
 * and does not retry single calls of a batch. It does resend a whole batch that gets HTTP 429, but discards any results
 * in that response. So ethers makes progress only if its batch is either served completely or refused completely.
 *
 * ethers is recognised by the order of its JSON properties, since it puts `method` first.
 */
export function isAllOrNothing(batchBody: string): boolean {
  return batchBody.startsWith('[{"method":') && !NOT_REPEATABLE.test(batchBody);
}
