import { NANOS_PER_SECOND } from '../formats/encoding.js';
import type { Draft } from '../state/draft.js';
import { type Account, associationLimitOf } from '../state/account.js';

interface Deployment {
  address: string;
  initCode: Uint8Array;
  creator?: Account;
  /** The account that is already at the address, if any. */
  existing?: Account;
}

/** Gives a contract its account, just before its init code runs. */
export function setUpContract(draft: Draft, { address, initCode, creator, existing }: Deployment): void {
  const contract = { ...existing?.contract, initCode: Uint8Array.from(initCode), code: new Uint8Array() };
  if (!existing) {
    draft.create({ ...(creator && inheritedFrom(creator, draft.at)), address, contract });
  } else if (existing.contract) {
    // A deployment through Hedera's own API has already created the account, with the settings that it asked for.
    draft.update(existing.num, { contract });
  } else {
    // The address has received value before, which created an account without a key (a hollow account). That account
    // becomes the contract. It keeps its token associations, but gets no more of them automatically.
    const maxAssociations = draft.rows('relations', existing.num).length;
    draft.update(existing.num, { memo: '', maxAssociations, contract });
  }
}

/** Returns the settings that a new contract copies from the account or the contract that deploys it. */
function inheritedFrom(creator: Account, now: bigint): Partial<Account> {
  const { autoRenewSeconds, stakedTo } = creator;
  const isFactory = creator.contract !== undefined;
  return {
    memo: creator.memo,
    maxAssociations: associationLimitOf(creator),
    autoRenewAccount: creator.autoRenewAccount || undefined,
    autoRenewSeconds,
    expirySeconds: autoRenewSeconds && now / NANOS_PER_SECOND + autoRenewSeconds,
    declinesReward: creator.declinesReward,
    // Only a contract passes on its admin key, and its choice of a node to stake to.
    key: isFactory ? creator.key : undefined,
    stakedTo: isFactory || (stakedTo && 'account' in stakedTo) ? stakedTo : undefined,
  };
}
