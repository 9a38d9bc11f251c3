import type { proto } from '@hiero-ledger/proto';
import { isLongZero } from '../formats/encoding.js';
import { isKeyOf, isValidKey } from '../formats/keys.js';
import { FEE_ACCOUNT, LAST_SYSTEM_ACCOUNT, SYSTEM_ADMIN, TREASURY } from '../state/state.js';
import { HBAR } from '../state/token-tables.js';
import { lifetimeOf, newStakingTarget, type StakingFields, updatedStakingTarget } from './account-settings.js';
import { isTreasury, MAX_AUTOMATIC_ASSOCIATIONS, setAssociationLimit } from './associations.js';
import { checkKey, checkMemo, checkRenewal, secondsNow, updatedLifetime } from './attributes.js';
import { adjust } from './balances.js';
import { ensure, type Operation } from './operation.js';

interface Settings {
  key: proto.IKey;
  memo: string;
  receiverSigRequired: boolean;
  maxAssociations: number;
  autoRenewSeconds: bigint;
  declinesReward: boolean;
}

interface NewAccount extends Settings {
  balance: bigint;
  /** The EVM address that the account is to have. */
  address?: string;
  staking: StakingFields;
}

interface AccountChanges extends Partial<Settings> {
  expirySeconds?: bigint;
  staking: StakingFields;
}

export function createAccount(op: Operation, { balance, address, staking, ...settings }: NewAccount): void {
  const { draft, authority } = op;
  const { key, memo, receiverSigRequired, maxAssociations, autoRenewSeconds } = settings;
  op.requireAll([
    address === undefined || mayTakeAddress(op, address, key),
    !receiverSigRequired || op.isSignedByNewKey(key),
  ]);
  ensure(address === undefined || !isLongZero(address), 'INVALID_ALIAS_KEY');
  checkMemo(memo);
  ensure(address === undefined || !draft.find(address), 'ALIAS_ALREADY_ASSIGNED');
  checkRenewal(autoRenewSeconds);
  ensure(maxAssociations <= MAX_AUTOMATIC_ASSOCIATIONS, 'INVALID_MAX_AUTO_ASSOCIATIONS');
  ensure(isValidKey(key), 'INVALID_ADMIN_KEY');
  checkKey(key);
  const stakedTo = newStakingTarget(op, staking);
  ensure(draft.get(authority.payer).balance >= balance, 'INSUFFICIENT_PAYER_BALANCE');
  const { num } = draft.create({ ...settings, address, stakedTo, expirySeconds: secondsNow(op) + autoRenewSeconds });
  draft.move(balance, { from: authority.payer, to: num });
  op.effects.entity = num;
}

/**
 * Returns whether a new account may take an EVM address. The key behind the address must sign, unless that key is the
 * new account's own key, or the key of the account that pays for the transaction.
 */
function mayTakeAddress({ draft, authority }: Operation, address: string, accountKey: proto.IKey): boolean {
  const payerKey = draft.get(authority.payer).key ?? {};
  return isKeyOf(accountKey, address) || isKeyOf(payerKey, address) || authority.signedFor?.(address) === true;
}

/** Updates an account. Omitted settings are unchanged. The account must sign, and so must a new key. */
export function updateAccount(op: Operation, num: number, changes: AccountChanges): void {
  const { key, memo, maxAssociations, autoRenewSeconds, expirySeconds } = changes;
  requireUpdateSigners(op, num, key);
  const account = op.account(num);
  checkMemo(memo);
  if (key) checkKey(key);
  if (autoRenewSeconds !== undefined) checkRenewal(autoRenewSeconds);
  const stakedTo = updatedStakingTarget(op, account, changes.staking);
  ensure(!account.contract, 'INVALID_ACCOUNT_ID');
  op.draft.update(num, {
    ...updatedLifetime(op, lifetimeOf(account), { expirySeconds, autoRenewSeconds }),
    key: key ?? account.key,
    memo: memo ?? account.memo,
    receiverSigRequired: changes.receiverSigRequired ?? account.receiverSigRequired,
    declinesReward: changes.declinesReward ?? account.declinesReward,
    stakedTo,
  });
  if (maxAssociations !== undefined) setAssociationLimit(op, num, maxAssociations);
  op.effects.entity = num;
}

function requireUpdateSigners(op: Operation, num: number, newKey?: proto.IKey): void {
  const { payer } = op.authority;
  // The network's administrators can change a system account without any signature. The exception is a new key for the
  // treasury account (0.0.2), which must sign.
  const isWaived = isSystemEntity(num) && (payer === TREASURY || (payer === SYSTEM_ADMIN && num !== TREASURY));
  const accountHasSigned = isWaived || op.isSignedBy(num);
  const keyMustSign = newKey !== undefined && (!isWaived || num === TREASURY);
  ensure(!keyMustSign || isValidKey(newKey), 'INVALID_ADMIN_KEY');
  ensure(num !== TREASURY || isWaived, 'AUTHORIZATION_FAILED');
  op.requireAll([accountHasSigned, !keyMustSign || op.hasKey(newKey)]);
}

/** Deletes an account, and gives its HBAR to `heir`. */
export function deleteAccount(op: Operation, { num, heir }: { num: number; heir: number }): void {
  const { draft } = op;
  const accountHasSigned = op.isSignedBy(num);
  const heirAccount = draft.find(heir);
  ensure(heirAccount, 'INVALID_TRANSFER_ACCOUNT_ID');
  ensure(!isSystemEntity(num) && num !== FEE_ACCOUNT, 'ENTITY_NOT_ALLOWED_TO_DELETE');
  op.requireAll([accountHasSigned, !heirAccount.receiverSigRequired || op.hasSigned(heirAccount)]);
  checkDeletable(op, { num, heir });
  const { balance, contract } = op.account(num);
  ensure(!contract, 'INVALID_ACCOUNT_ID');
  op.account(heir);
  adjust(op, { token: HBAR, account: num, amount: -balance });
  adjust(op, { token: HBAR, account: heir, amount: balance });
  draft.update(num, { deleted: true });
  op.effects.entity = num;
}

/** Checks that an account or a contract holds nothing but HBAR, and that `heir` may receive that HBAR. */
export function checkDeletable(op: Operation, { num, heir }: { num: number; heir: number }): void {
  const { draft } = op;
  ensure(draft.rows('airdrops', num).length === 0, 'ACCOUNT_HAS_PENDING_AIRDROPS');
  ensure(!isTreasury(op, num), 'ACCOUNT_IS_TREASURY');
  ensure(
    draft.rows('relations', num).every((relation) => relation.balance === 0n),
    'TRANSACTION_REQUIRES_ZERO_TOKEN_BALANCES',
  );
  ensure(heir !== FEE_ACCOUNT, 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED');
}

/** Returns whether a number is one of those that Hedera reserves for its own accounts and files. */
export function isSystemEntity(num: number): boolean {
  return num >= 1 && num <= LAST_SYSTEM_ACCOUNT;
}
