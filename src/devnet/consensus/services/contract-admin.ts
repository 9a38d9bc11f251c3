// Updating and deleting a contract. Both need the contract's admin key. A contract without one is immutable.

import type { proto } from '@hiero-ledger/proto';
import { isRemoval, isValidKey } from '../../../engine/formats/keys.js';
import { contractRef, fromLong, plainAccountNum } from '../../../engine/formats/protobuf.js';
import { lifetimeOf, updatedStakingTarget } from '../../../engine/operations/account-settings.js';
import { checkDeletable } from '../../../engine/operations/accounts.js';
import { setAssociationLimit } from '../../../engine/operations/associations.js';
import { checkExpiry, checkMemo, checkRenewal } from '../../../engine/operations/attributes.js';
import { adjust } from '../../../engine/operations/balances.js';
import { ensure, ensureWellFormed, MAX_INT64, type Operation } from '../../../engine/operations/operation.js';
import { type Account, associationLimitOf, isDeleted } from '../../../engine/state/account.js';
import { HBAR } from '../../../engine/state/token-tables.js';
import { autoRenewAccountOf } from './contract-creation.js';

type Update = proto.IContractUpdateTransactionBody;
type ContractAccount = Account & Required<Pick<Account, 'contract'>>;

/** Returns a contract, even a deleted one. */
function contractOf({ draft }: Operation, id: proto.IContractID): ContractAccount {
  const account = draft.find(contractRef(id));
  ensure(account?.contract, 'INVALID_CONTRACT_ID');
  return { ...account, contract: account.contract };
}

export function updateContract(op: Operation, body: Update): void {
  ensureWellFormed(body.contractID, 'INVALID_CONTRACT_ID');
  const newKey = body.adminKey && !isRemoval(body.adminKey) ? body.adminKey : undefined;
  ensureWellFormed(!newKey || (isValidKey(newKey) && !newKey.contractID), 'INVALID_ADMIN_KEY');
  const contract = contractOf(op, body.contractID);
  const needsAdmin = changesMoreThanExpiry(body);
  ensure(!needsAdmin || (contract.key && !contract.key.contractID), 'MODIFYING_IMMUTABLE_CONTRACT');
  const renewer = renewerOf(op, body);
  op.requireAll([
    !needsAdmin || op.hasKey(contract.key ?? {}),
    op.isSignedByNewKey(newKey),
    !renewer || op.hasSigned(renewer),
  ]);
  ensure(!isDeleted(contract), 'INVALID_CONTRACT_ID');

  const expirySeconds = updatedExpiry(op, contract, body);
  if (body.maxAutomaticTokenAssociations) {
    const limit = body.maxAutomaticTokenAssociations.value ?? 0;
    setAssociationLimit(op, contract.num, limit);
    // A contract cannot lower its limit on automatic token associations. An account can, if it has not used them.
    ensure(limit < 0 || limit >= associationLimitOf(contract), 'EXISTING_AUTOMATIC_ASSOCIATIONS_EXCEED_GIVEN_LIMIT');
  }
  const autoRenewSeconds = body.autoRenewPeriod ? fromLong(body.autoRenewPeriod.seconds) : undefined;
  if (autoRenewSeconds !== undefined) checkRenewal(autoRenewSeconds);
  const stakedTo = updatedStakingTarget(op, contract, body);
  // The old `memo` field cannot clear the memo, because an empty string there means "no change".
  const memo = body.memoWrapper ? (body.memoWrapper.value ?? '') : body.memo || contract.memo;
  checkMemo(memo);
  op.draft.update(contract.num, {
    key: body.adminKey ? newKey : contract.key,
    expirySeconds,
    autoRenewSeconds: autoRenewSeconds ?? contract.autoRenewSeconds,
    // Store 0 for an auto-renew account that the update removes, because Hedera's info query then shows 0.0.0.
    autoRenewAccount: body.autoRenewAccountId ? (renewer?.num ?? 0) : contract.autoRenewAccount,
    stakedTo,
    declinesReward: body.declineReward ? body.declineReward.value === true : contract.declinesReward,
    memo,
  });
  op.effects.entity = contract.num;
}

/**
 * An update removes the auto-renew account with an empty id, which is what the SDK sends for 0.0.0. An id that has the
 * number 0 is an error.
 */
function renewerOf(op: Operation, { autoRenewAccountId: id }: Update): Account | undefined {
  return !id || (!id.accountNum && plainAccountNum(id) === 0) ? undefined : autoRenewAccountOf(op, id);
}

/** Anyone may extend a contract's life, even if the contract is immutable. Every other change needs the admin key. */
function changesMoreThanExpiry(body: Update): boolean {
  // A decoded message has own properties for the fields that were sent, and for every list, even an empty one.
  return Object.entries(body).some(
    ([field, value]) => field !== 'contractID' && field !== 'expirationTime' && !Array.isArray(value),
  );
}

function updatedExpiry(op: Operation, contract: Account, { expirationTime }: Update): bigint | undefined {
  if (!expirationTime) return contract.expirySeconds;
  const seconds = fromLong(expirationTime.seconds);
  // Hedera's node uses the lowest 64-bit integer to mean "no expiry", so it skips the range check for that value.
  if (seconds !== -MAX_INT64 - 1n) checkExpiry(op, seconds);
  ensure(seconds >= lifetimeOf(contract).expirySeconds, 'EXPIRATION_REDUCTION_NOT_ALLOWED');
  return seconds;
}

export function deleteContract(op: Operation, body: proto.IContractDeleteTransactionBody): void {
  const { contractID, transferAccountID, transferContractID } = body;
  ensureWellFormed(!body.permanentRemoval, 'PERMANENT_REMOVAL_REQUIRES_SYSTEM_INITIATION');
  ensureWellFormed(contractID, 'INVALID_CONTRACT_ID');
  ensureWellFormed(transferAccountID ?? transferContractID, 'OBTAINER_REQUIRED');
  const account = contractOf(op, contractID);
  const { num, key, balance } = account;
  ensure(key && !key.contractID && !key.delegatableContractId, 'MODIFYING_IMMUTABLE_CONTRACT');
  // The obtainer is the account or contract that receives the deleted contract's HBAR.
  const obtainer = transferContractID
    ? contractOf(op, transferContractID)
    : op.draft.find(plainAccountNum(transferAccountID));
  ensure(obtainer, 'INVALID_TRANSFER_ACCOUNT_ID');
  op.requireAll([op.hasKey(key), !obtainer.receiverSigRequired || op.hasSigned(obtainer)]);

  ensure(!isDeleted(account), 'CONTRACT_DELETED');
  ensure(!isDeleted(obtainer), obtainer.contract ? 'INVALID_CONTRACT_ID' : 'OBTAINER_DOES_NOT_EXIST');
  ensure(obtainer.num !== num, 'OBTAINER_SAME_CONTRACT_ID');
  checkDeletable(op, { num, heir: obtainer.num });
  adjust(op, { token: HBAR, account: num, amount: -balance });
  adjust(op, { token: HBAR, account: obtainer.num, amount: balance });
  op.draft.update(num, { deleted: true, contract: { ...account.contract, obtainer: obtainer.num } });
  op.effects.entity = num;
}
