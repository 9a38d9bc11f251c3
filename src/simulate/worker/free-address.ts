import { refOfAddress } from '../../engine/formats/encoding.js';
import type { Draft } from '../../engine/state/draft.js';
import { entityFacade } from '../../engine/system-contracts/evm-entry.js';
import { refused } from '../../rpc/errors.js';

/**
 * Throws if a simulation may not create a temporary account at `address`, as it does for an unknown sender or an
 * overridden address. An account at a native token's address would hide the token and give wrong results, so that is
 * allowed only for an override that sets code (`withCode`).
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
