import type { Draft } from '../ledger/draft.js';
import { longZero } from '../ledger/encoding.js';
import { type Authorization, recoverAuthority } from '../ledger/ethereum/ethereum-transaction.js';
import { addressOfKey } from '../ledger/keys.js';
import { HOLLOW_ACCOUNT_GAS } from '../ledger/prices.js';

/** The intrinsic gas assumes that each authority is new. */
const EXISTING_AUTHORITY_REFUND = 12_500n;

interface Delegations {
  /** For the accounts that it made. */
  gas: bigint;
  refund: bigint;
  authorities: string[];
}

/** Applies EIP-7702's authorizations, and passes over those that do not hold. A later revert undoes none of them. */
export function delegate(
  draft: Draft,
  authorizations: Authorization[],
  { chainId, sender, gasLeft }: { chainId: number; sender: string; gasLeft: bigint },
): Delegations {
  const done: Delegations = { gas: 0n, refund: 0n, authorities: [] };
  for (const authorization of authorizations) {
    const key = [0n, BigInt(chainId)].includes(authorization.chainId) ? recoverAuthority(authorization) : undefined;
    if (!key) continue;
    const address = addressOfKey(key);
    done.authorities.push(address);
    const account = draft.find(address);
    // The transaction's own nonce counts as used, though the EVM raises it only afterwards.
    const nonce = (account?.nonce ?? 0n) + (address === sender ? 1n : 0n);
    if (account?.contract || authorization.nonce !== nonce) continue;
    if (account) done.refund += EXISTING_AUTHORITY_REFUND;
    else if (done.gas + HOLLOW_ACCOUNT_GAS <= gasLeft) done.gas += HOLLOW_ACCOUNT_GAS;
    else continue;
    const authority = account ?? draft.createHollow(address);
    const delegation = authorization.address === longZero(0) ? undefined : authorization.address;
    draft.update(authority.num, { nonce: authority.nonce + 1n, delegation });
  }
  return done;
}
