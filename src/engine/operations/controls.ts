import { relationKey } from '../state/token-tables.js';
import { ensure, NO_KEY, type Operation } from './operation.js';

interface Holder {
  token: number;
  account: number;
}

export function setFrozen(op: Operation, { token, account }: Holder, frozen: boolean): void {
  ensure(op.anyToken(token).keys.freeze, NO_KEY.freeze);
  op.tokenAuthorizedBy('freeze', token);
  op.account(account);
  const relation = op.relation(account, token, { mayBeFrozen: !frozen });
  op.draft.put(relationKey(relation), { ...relation, frozen });
  op.effects.entity = account;
}

export function setKyc(op: Operation, { token, account }: Holder, kycGranted: boolean): void {
  ensure(op.anyToken(token).keys.kyc, NO_KEY.kyc);
  op.tokenAuthorizedBy('kyc', token, { afterSignature: () => op.account(account) });
  const relation = op.relation(account, token);
  op.draft.put(relationKey(relation), { ...relation, kycGranted });
  op.effects.entity = account;
}

export function setPaused(op: Operation, token: number, paused: boolean): void {
  if (paused) ensure(op.anyToken(token).keys.pause, NO_KEY.pause);
  op.tokenAuthorizedBy('pause', token, { mayBePaused: true });
  op.updateToken(token, { paused });
  op.effects.entity = token;
}

export function deleteToken(op: Operation, token: number): void {
  op.tokenAuthorizedBy('admin', token);
  op.updateToken(token, { deleted: true });
  op.effects.entity = token;
}
