import { longZeroAddress } from '../config/values/long-zero-address.js';
import { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { UnavailableError } from '../rpc/errors.js';
import { withDeadline } from '../scheduling/with-deadline.js';
import type { AdminParts } from './admin-parts.js';

/** An operator is waiting for the answer, possibly during an outage of the mirror node, so give up soon. */
const TIMEOUT_MS = 2000;

/**
 * Asks the mirror node for an account, by either of its addresses. The result's `address` is the one that the account
 * sends transactions from. Returns undefined if there is no such account.
 */
export async function findAccount(
  { mirrors }: AdminParts,
  anyAddress: string,
): Promise<{ accountId: string; address: string } | undefined> {
  const timedOut = (): Error => new UnavailableError('mirror node', `no answer within ${TIMEOUT_MS} ms`);
  const found = await withDeadline(new MirrorNodeClient(mirrors).account(anyAddress), TIMEOUT_MS, timedOut);
  return found ? { accountId: found.account, address: found.evm_address ?? longZeroAddress(found.account) } : undefined;
}
