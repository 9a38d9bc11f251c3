// The rules for the fields of a deployment that is made through Hedera's own API.

import type { proto } from '@hiero-ledger/proto';
import { MAX_CALL_DATA_BYTES, MAX_GAS } from '../../../engine/ethereum/ethereum-transaction.js';
import { isEmptyKey } from '../../../engine/formats/keys.js';
import { copyOf, fileNum, fromLong, plainAccountNum } from '../../../engine/formats/protobuf.js';
import { newStakingTarget } from '../../../engine/operations/account-settings.js';
import { checkAssociationLimit } from '../../../engine/operations/associations.js';
import { checkKey, checkMemo, checkRenewal, secondsNow } from '../../../engine/operations/attributes.js';
import { ensure, type Operation, Refusal } from '../../../engine/operations/operation.js';
import type { Account } from '../../../engine/state/account.js';
import { STAKING_ACCOUNTS } from '../../../engine/state/state.js';
import { hexContentsOf } from './file-service.js';

type Creation = proto.IContractCreateTransactionBody;

const FIRST_USER_FILE = 1001;

/** Returns the account that is to pay for a contract's renewals, and fails if that account does not exist. */
export function autoRenewAccountOf({ draft }: Operation, id: proto.IAccountID): Account {
  const account = draft.find(plainAccountNum(id));
  // The two accounts that hold staking rewards have no key, so they could never sign.
  ensure(account && !STAKING_ACCOUNTS.includes(account.num), 'INVALID_AUTORENEW_ACCOUNT');
  return account;
}

/** In a deployment, the id 0.0.0 means "no auto-renew account". An id without any number is an error. */
function renewerOf(op: Operation, { autoRenewAccountId: id }: Creation): Account | undefined {
  return !id || (id.accountNum && plainAccountNum(id) === 0) ? undefined : autoRenewAccountOf(op, id);
}

export function checkCreationSignatures(op: Operation, body: Creation): void {
  const { adminKey } = body;
  const renewer = renewerOf(op, body);
  // A key that names a contract cannot sign, and is accepted without a signature.
  const adminHasSigned = Boolean(adminKey?.contractID) || op.isSignedByNewKey(adminKey);
  op.requireAll([adminHasSigned, !renewer || op.hasSigned(renewer)]);
}

/** Checks a deployment's fields, and creates the contract's account. The init code is stored there, but not yet run. */
export function createContractAccount(op: Operation, body: Creation): void {
  const file = body.fileID ? fileNum(body.fileID) : undefined;
  ensure(file === undefined || file >= FIRST_USER_FILE, 'INVALID_FILE_ID');
  const autoRenewSeconds = fromLong(body.autoRenewPeriod?.seconds);
  checkRenewal(autoRenewSeconds);
  ensure(fromLong(body.initialBalance) >= 0n, 'CONTRACT_NEGATIVE_VALUE');
  ensure(fromLong(body.gas) <= MAX_GAS, 'MAX_GAS_LIMIT_EXCEEDED');
  const maxAssociations = body.maxAutomaticTokenAssociations ?? 0;
  checkAssociationLimit(maxAssociations);
  ensure(!body.proxyAccountID?.accountNum && !body.proxyAccountID?.alias, 'PROXY_ACCOUNT_ID_FIELD_IS_DEPRECATED');
  const stakedTo = newStakingTarget(op, body);
  checkMemo(body.memo);
  const key = body.adminKey && !isEmptyKey(body.adminKey) ? body.adminKey : undefined;
  if (key) checkKey(key, 'SERIALIZATION_FAILED');
  const renewer = renewerOf(op, body);
  ensure(!renewer?.deleted, 'INVALID_AUTORENEW_ACCOUNT');
  const initCode = initCodeOf(op, body);
  ensure(initCode.length <= MAX_CALL_DATA_BYTES, 'TRANSACTION_OVERSIZE');

  const { num } = op.draft.create({
    key,
    memo: body.memo ?? '',
    autoRenewSeconds,
    autoRenewAccount: renewer?.num,
    expirySeconds: secondsNow(op) + autoRenewSeconds,
    stakedTo,
    maxAssociations,
    declinesReward: body.declineReward === true,
    contract: { initCode, code: new Uint8Array(), file },
  });
  op.effects.entity = num;
}

function initCodeOf({ draft }: Operation, { initcode, fileID, constructorParameters }: Creation): Uint8Array {
  // Hedera appends the constructor's arguments only to code from a file. Inline init code must already end with them.
  if (initcode) {
    ensure(initcode.length > 0, 'CONTRACT_BYTECODE_EMPTY');
    return copyOf(initcode);
  }
  const code = hexContentsOf(draft, fileID ?? {}, 'ERROR_DECODING_BYTESTRING');
  if (typeof code === 'string') throw new Refusal(code);
  return new Uint8Array(Buffer.concat([code, copyOf(constructorParameters)]));
}
