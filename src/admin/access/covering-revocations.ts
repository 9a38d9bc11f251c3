import { formatIpRange, parseIpRange, rangeAround } from '../../config/values/ip.js';
import { longZeroAddress } from '../../config/values/long-zero-address.js';
import type { AccessList } from '../../traffic/access/access-list.js';
import type { AdminParts } from '../admin-parts.js';
import { findAccount } from '../find-account.js';

/** Returns the revoked IP ranges that contain or equal an address or range, widest first. */
export function revokedRangesAround(list: AccessList, addressOrRange: string): string[] {
  const range = parseIpRange(addressOrRange);
  if (!range || !list.blocks(range.address.toString())) return [];
  const enclosing = Array.from({ length: range.bits + 1 }, (_, bits) => rangeAround(range.address, bits));
  return enclosing.map(formatIpRange).filter((value) => list.revoked('ip', value));
}

/**
 * Returns the revoked addresses that belong to a sender's account. An account can be revoked under its EVM address, or
 * under its account id, which is stored as a long-zero address. Returns none if the mirror node cannot be reached.
 */
export async function revokedAddressesOf(parts: AdminParts, sender: string): Promise<string[]> {
  const account = await findAccount(parts, sender).catch(() => undefined);
  const addresses = new Set(account ? [account.address, longZeroAddress(account.accountId)] : []);
  return [...addresses].filter((address) => parts.traffic.access.list.revoked('sender', address));
}
