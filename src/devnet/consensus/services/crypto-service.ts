import type { proto } from '@hiero-ledger/proto';
import { hex, isLongZero } from '../../ledger/encoding.js';
import { isValidKey } from '../../ledger/keys.js';
import type { Account } from '../../ledger/state.js';
import type { Handling, Outcome } from '../handling.js';
import { accountRef, fromLong } from '../../wire.js';

export function createAccount({ draft, envelope }: Handling, body: proto.ICryptoCreateTransactionBody): Outcome {
  const { key, alias, receiverSigRequired } = body;
  const { id, signatures } = envelope;
  if (!key) return { status: 'KEY_REQUIRED' };
  if (!isValidKey(key)) return { status: 'BAD_ENCODING' };
  const address = alias?.length ? hex(alias) : undefined;
  if (address !== undefined) {
    if (alias?.length !== 20 || isLongZero(address)) return { status: 'INVALID_ALIAS_KEY' };
    if (draft.find(address)) return { status: 'ALIAS_ALREADY_ASSIGNED' };
    if (!signatures.keyOf({ address })) return { status: 'INVALID_SIGNATURE' };
  }
  if (receiverSigRequired && !signatures.satisfy(key)) return { status: 'INVALID_SIGNATURE' };
  const balance = fromLong(body.initialBalance);
  if (draft.get(id.payer).balance < balance) return { status: 'INSUFFICIENT_PAYER_BALANCE' };
  const { num } = draft.create({
    key,
    address,
    memo: body.memo ?? '',
    receiverSigRequired: receiverSigRequired === true,
  });
  draft.move(balance, { from: id.payer, to: num });
  return { status: 'SUCCESS', entity: num };
}

export function updateAccount(handling: Handling, body: proto.ICryptoUpdateTransactionBody): Outcome {
  const { draft, envelope } = handling;
  const account = draft.find(accountRef(body.accountIDToUpdate));
  if (!account || account.contract) return { status: 'INVALID_ACCOUNT_ID' };
  if (body.key && !isValidKey(body.key)) return { status: 'BAD_ENCODING' };
  if (!hasSigned(handling, account) || (body.key && !envelope.signatures.satisfy(body.key))) {
    return { status: 'INVALID_SIGNATURE' };
  }
  draft.update(account.num, {
    key: body.key ?? account.key,
    memo: body.memo?.value ?? account.memo,
    receiverSigRequired: body.receiverSigRequiredWrapper?.value ?? account.receiverSigRequired,
  });
  return { status: 'SUCCESS', entity: account.num };
}

export function transfer(handling: Handling, body: proto.ICryptoTransferTransactionBody): Outcome {
  const { draft } = handling;
  for (const line of body.transfers?.accountAmounts ?? []) {
    const [ref, amount] = [accountRef(line.accountID), fromLong(line.amount)];
    const account = draft.find(ref) ?? (typeof ref === 'string' && amount > 0n ? draft.createHollow(ref) : undefined);
    if (!account) return { status: 'INVALID_ACCOUNT_ID' };
    const mustSign = amount < 0n || account.receiverSigRequired;
    if (mustSign && !hasSigned(handling, account)) return { status: 'INVALID_SIGNATURE' };
    if (account.balance + amount < 0n) return { status: 'INSUFFICIENT_ACCOUNT_BALANCE' };
    draft.credit(account.num, amount);
  }
  return { status: 'SUCCESS' };
}

function hasSigned({ envelope }: Handling, account: Account): boolean {
  return account.num === envelope.id.payer || envelope.signatures.keyOf(account) !== undefined;
}
