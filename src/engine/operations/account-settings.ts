// The settings that accounts and contracts have in common: their lifetime, and the choice of where to stake their HBAR.
// The engine stores and reports that choice, but pays no staking rewards.

import type { proto } from '@hiero-ledger/proto';
import { NANOS_PER_SECOND } from '../formats/encoding.js';
import { accountRef, fromLong, plainAccountNum, toAccountId, toLong, toTimestamp } from '../formats/protobuf.js';
import type { Account } from '../state/account.js';
import { AUTO_RENEW_SECONDS, expiryAfter } from '../state/state.js';
import type { Lifetime } from './attributes.js';
import { ensure, type Operation } from './operation.js';

/** Hedera counts stake in whole days, from midnight UTC. */
const STAKING_PERIOD = 86_400n * NANOS_PER_SECOND;

/** Returns the lifetime fields of an account or a contract, with defaults for those that were never set. */
export function lifetimeOf(account: Account): Lifetime & { autoRenewSeconds: bigint } {
  return {
    expirySeconds: account.expirySeconds ?? expiryAfter(account.createdAt) / NANOS_PER_SECOND,
    autoRenewSeconds: account.autoRenewSeconds ?? BigInt(AUTO_RENEW_SECONDS),
    autoRenewAccount: account.autoRenewAccount,
  };
}

export type StakingFields = Pick<proto.ICryptoCreateTransactionBody, 'stakedAccountId' | 'stakedNodeId'>;

/** Checks the staking target in the creation of an account or a contract, and returns the value to store. */
export function newStakingTarget({ draft }: Pick<Operation, 'draft'>, fields: StakingFields): Account['stakedTo'] {
  // The two fields are alternatives in protobuf. If a client sends both, the node id counts, because it comes last.
  if (fields.stakedNodeId) {
    const node = fromLong(fields.stakedNodeId);
    ensure(node >= 0n && node < draft.state.nodeCount, 'INVALID_STAKING_ID');
    return { node, since: draft.at };
  }
  if (!fields.stakedAccountId) return undefined;
  const account = plainAccountNum(fields.stakedAccountId);
  ensure(draft.find(account), 'INVALID_STAKING_ID');
  return { account };
}

/**
 * Checks the staking target in the update of an account or a contract, and returns the value to store. The account
 * 0.0.0 and the node -1 both mean "stop staking".
 */
export function updatedStakingTarget(
  op: Pick<Operation, 'draft'>,
  current: Account,
  fields: StakingFields,
): Account['stakedTo'] {
  const { stakedAccountId, stakedNodeId } = fields;
  const stops = stakedNodeId ? fromLong(stakedNodeId) === -1n : accountRef(stakedAccountId) === 0;
  return stops ? undefined : (newStakingTarget(op, fields) ?? current.stakedTo);
}

/** Returns the staking settings of an account or a contract, as the queries for its info report them. */
export function stakingInfoOf({ stakedTo, createdAt, declinesReward = false }: Account): proto.IStakingInfo {
  if (!stakedTo) return { declineReward: declinesReward };
  if ('account' in stakedTo) return { declineReward: declinesReward, stakedAccountId: toAccountId(stakedTo.account) };
  const since = stakedTo.since ?? createdAt;
  const stakePeriodStart = toTimestamp(since - (since % STAKING_PERIOD));
  return { declineReward: declinesReward, stakedNodeId: toLong(stakedTo.node), stakePeriodStart };
}
