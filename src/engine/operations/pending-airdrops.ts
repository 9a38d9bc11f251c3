import type { EntityRef } from '../formats/encoding.js';
import { type AirdropId, airdropKey, type PendingAirdrop } from '../state/airdrop.js';
import { isAssociated, relate } from './associations.js';
import { addChange, type Changes } from './custom-fees.js';
import { ensure, ensureWellFormed, type Operation } from './operation.js';
import { applyTransfers, linesOf, type NftLine } from './transfer.js';

/** The most pending airdrops that one operation can claim or cancel. */
export const MAX_AIRDROP_IDS = 10;

/**
 * Moves the tokens of pending airdrops to their receivers, which must sign. A receiver is associated with the token if
 * needed, without using one of its slots for automatic associations. The sender has already paid the custom fees.
 */
export function claimAirdrops(op: Operation, ids: AirdropId<EntityRef>[]): void {
  checkList(ids);
  op.requireAll(ids.map(({ receiver }) => op.isSignedBy(numOf(op, receiver))));
  const airdrops = takeAirdrops(op, ids);
  for (const { token } of airdrops) {
    // The token may have been given a fallback fee since the airdrop, and a claim must not cost its receiver such a
    // fee.
    const hasFallbackFee = op.token(token).fees.some((fee) => fee.type === 'royalty' && fee.fallback);
    ensure(!hasFallbackFee, 'TOKEN_AIRDROP_WITH_FALLBACK_ROYALTY');
  }
  const changes: Changes = new Map();
  const nfts: NftLine<number>[] = [];
  for (const { sender, receiver, token, serial, amount } of airdrops) {
    if (!isAssociated(op, receiver, token)) relate(op, receiver, op.token(token));
    if (serial === undefined) {
      addChange(changes, { token, account: sender }, -amount);
      addChange(changes, { token, account: receiver }, amount);
    } else nfts.push({ token, serial, from: sender, to: receiver });
  }
  applyTransfers(op, { lines: linesOf(changes), nfts });
}

/** Withdraws pending airdrops. Their senders must sign, and get no fee back. */
export function cancelAirdrops(op: Operation, ids: AirdropId<EntityRef>[]): void {
  checkList(ids);
  for (const { sender, receiver, serial } of ids) {
    ensureWellFormed(sender !== 0 && receiver !== 0, 'INVALID_PENDING_AIRDROP_ID');
    ensureWellFormed(serial === undefined || serial > 0n, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
  }
  op.requireAll(ids.map(({ sender }) => op.isSignedBy(numOf(op, sender), 'INVALID_PENDING_AIRDROP_ID')));
  takeAirdrops(op, ids);
}

const numOf = ({ draft }: Operation, ref: EntityRef): number => draft.find(ref)?.num ?? -1;

function checkList(ids: AirdropId<EntityRef>[]): void {
  ensureWellFormed(ids.length > 0, 'EMPTY_PENDING_AIRDROP_ID_LIST');
  const names = ids.map(({ sender, receiver, token, serial }) => `${sender} ${receiver} ${token} ${serial}`);
  ensureWellFormed(new Set(names).size === ids.length, 'PENDING_AIRDROP_ID_REPEATED');
}

/** Removes pending airdrops from the state, and returns them. */
function takeAirdrops(op: Operation, ids: AirdropId<EntityRef>[]): PendingAirdrop[] {
  ensure(ids.length <= MAX_AIRDROP_IDS, 'PENDING_AIRDROP_ID_LIST_TOO_LONG');
  const airdrops: PendingAirdrop[] = [];
  for (const id of ids) {
    const [sender, receiver] = [numOf(op, id.sender), numOf(op, id.receiver)];
    const airdrop = sender > 0 && receiver > 0 && op.draft.row(airdropKey({ ...id, sender, receiver }));
    ensure(airdrop && airdrop.serial === id.serial, 'INVALID_PENDING_AIRDROP_ID');
    // Two ids can name the same airdrop, if one has an account's number and the other has its EVM address.
    ensure(!airdrops.includes(airdrop), 'PENDING_AIRDROP_ID_REPEATED');
    airdrops.push(airdrop);
  }
  for (const airdrop of airdrops) op.draft.put(airdropKey(airdrop), null);
  return airdrops;
}
