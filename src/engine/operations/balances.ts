import type { NftTransfer } from '../effects.js';
import { HBAR, type Nft, nftKey, type Relation, relationKey, type Token } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { ensure, type Operation } from './operation.js';

interface Change {
  token: number;
  account: number;
  amount: bigint;
  approval?: boolean;
}

/**
 * Changes an account's balance of HBAR or a fungible token, and notes the change for the transaction's record. If the
 * balance is too low, the operation fails, with `insufficientStatus` if that is given.
 */
export function adjust(op: Operation, change: Change, insufficientStatus?: Status): void {
  const { token, account, amount, approval } = change;
  if (amount === 0n) return;
  if (token === HBAR) {
    ensure(op.draft.get(account).balance + amount >= 0n, insufficientStatus ?? 'INSUFFICIENT_ACCOUNT_BALANCE');
    op.draft.credit(account, amount);
  } else {
    addToRelation(op, op.relation(account, token, { mayBeFrozen: true }), amount, insufficientStatus);
  }
  const lines = (op.effects.adjustments ??= []);
  const index = lines.findIndex((line) => line.token === token && line.account === account);
  const [before] = index < 0 ? [] : lines.splice(index, 1);
  const net = amount + (before?.amount ?? 0n);
  if (net !== 0n) lines.push({ token, account, amount: net, approval: approval ?? before?.approval });
}

export function addToRelation(op: Operation, relation: Relation, amount: bigint, insufficientStatus?: Status): void {
  ensure(relation.balance + amount >= 0n, insufficientStatus ?? 'INSUFFICIENT_TOKEN_BALANCE');
  op.draft.put(relationKey(relation), { ...relation, balance: relation.balance + amount });
}

/** Transfers an NFT and clears its approved spender. Omit `from` to mint the NFT, or `to` to burn or wipe it. */
export function moveNft(op: Operation, token: Token, nft: Nft, move: Omit<NftTransfer, 'token' | 'serial'>): void {
  const { from, to } = move;
  const { serial, createdAt, metadata } = nft;
  if (from !== undefined) addToRelation(op, op.transferableRelation(from, token.num), -1n);
  if (to !== undefined) addToRelation(op, op.transferableRelation(to, token.num), 1n);
  const place = to === undefined ? { deleted: true } : { owner: to === token.treasury ? undefined : to };
  op.draft.put(nftKey(token.num, serial), { token: token.num, serial, createdAt, metadata, ...place });
  (op.effects.nftTransfers ??= []).push({ token: token.num, serial, ...move });
}
