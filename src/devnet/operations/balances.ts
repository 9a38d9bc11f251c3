import type { NftTransfer, Status } from '../ledger/records.js';
import { HBAR, type Nft, nftKey, type Relation, relationKey, type Token } from '../ledger/token-tables.js';
import { ensure, type Operation } from './operation.js';

interface Change {
  token: number;
  account: number;
  amount: bigint;
  approval?: boolean;
}

/** Changes a balance of HBAR or of a fungible token, and nets it into the record. */
export function adjust(op: Operation, change: Change, short?: Status): void {
  const { token, account, amount, approval } = change;
  if (amount === 0n) return;
  if (token === HBAR) {
    ensure(op.draft.get(account).balance + amount >= 0n, short ?? 'INSUFFICIENT_ACCOUNT_BALANCE');
    op.draft.credit(account, amount);
  } else {
    addToRelation(op, op.relation(account, token, { mayBeFrozen: true }), amount, short);
  }
  const lines = (op.effects.adjustments ??= []);
  const index = lines.findIndex((line) => line.token === token && line.account === account);
  const [before] = index < 0 ? [] : lines.splice(index, 1);
  const net = amount + (before?.amount ?? 0n);
  if (net !== 0n) lines.push({ token, account, amount: net, approval: approval ?? before?.approval });
}

export function addToRelation(op: Operation, relation: Relation, amount: bigint, short?: Status): void {
  ensure(relation.balance + amount >= 0n, short ?? 'INSUFFICIENT_TOKEN_BALANCE');
  op.draft.put(relationKey(relation), { ...relation, balance: relation.balance + amount });
}

/** Without a sender it is a mint, and without a receiver the NFT's end. Any approval of it lapses. */
export function moveNft(op: Operation, token: Token, nft: Nft, move: Omit<NftTransfer, 'token' | 'serial'>): void {
  const { from, to } = move;
  const { serial, createdAt, metadata } = nft;
  if (from !== undefined) addToRelation(op, op.openRelation(from, token.num), -1n);
  if (to !== undefined) addToRelation(op, op.openRelation(to, token.num), 1n);
  const place = to === undefined ? { deleted: true } : { owner: to === token.treasury ? undefined : to };
  op.draft.put(nftKey(token.num, serial), { token: token.num, serial, createdAt, metadata, ...place });
  (op.effects.nftTransfers ??= []).push({ token: token.num, serial, ...move });
}
