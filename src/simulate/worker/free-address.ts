import { refOfAddress } from '../../engine/formats/encoding.js';
import type { Draft } from '../../engine/state/draft.js';
import { entityFacade } from '../../engine/system-contracts/evm-entry.js';
import { refused } from '../../rpc/errors.js';

/**
 * A simulation makes up an account for a sender or an overridden address that has none. This throws if such an account
 * would silently give a wrong result. Only an override with code, `withCode`, is meant to replace a native token.
 */
export function checkFreeAddress(draft: Draft, address: string, { withCode = false } = {}): void {
  const ref = refOfAddress(address);
  if (typeof ref === 'number' && !Number.isSafeInteger(ref)) {
    throw refused(
      `${address} cannot have an account: it is a zero-padded account number, and that number is too large`,
    );
  }
  if (!withCode && entityFacade(draft, ref)) {
    throw refused(`${address} is a native token or a schedule, so it has no account, balance or storage`);
  }
}
