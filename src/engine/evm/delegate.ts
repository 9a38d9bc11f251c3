import { type Authorization, recoverAuthority } from '../ethereum/ethereum-transaction.js';
import { longZero } from '../formats/encoding.js';
import { addressOfKey } from '../formats/keys.js';
import { HOLLOW_ACCOUNT_GAS } from '../prices.js';
import type { Draft } from '../state/draft.js';

/**
 * EIP-7702 charges each authorization as if it had to create an account for its signer (the authority). This much gas
 * is refunded if the account already exists.
 */
const EXISTING_AUTHORITY_REFUND = 12_500n;

interface Delegations {
  /** The gas charged for the accounts that the authorizations created. */
  gas: bigint;
  refund: bigint;
  authorities: string[];
}

/**
 * Applies EIP-7702 authorizations to the transaction's uncommitted state, skipping invalid ones. The delegations stay
 * in place even if the transaction later reverts.
 */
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
    // If the sender also signed this authorization, the authorization must have the sender's next nonce. The
    // transaction itself uses the current nonce, but the EVM has not incremented it yet.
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
