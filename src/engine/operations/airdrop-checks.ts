import type { EntityRef } from '../formats/encoding.js';
import { ownerOf, type Token } from '../state/token-tables.js';
import { isExempt } from './custom-fees.js';
import { ensure, ensureWellFormed, type Operation } from './operation.js';
import { checkTransferForm, MAX_LINES, type NftLine, requireSigners, type Transfers } from './transfer.js';

/** Returns the part of the transfers that concerns each token, in the order in which the tokens first appear. */
export function byToken<Ref>({ lines, nfts }: Transfers<Ref>): [token: number, transfers: Transfers<Ref>][] {
  return [...new Set([...lines, ...nfts].map(({ token }) => token))].map((token) => [
    token,
    { lines: lines.filter((line) => line.token === token), nfts: nfts.filter((line) => line.token === token) },
  ]);
}

/** Checks the form of an airdrop, its signatures, and that each sender owns what it offers. */
export function checkAirdrop(op: Operation, transfers: Transfers): void {
  checkForm(transfers);
  requireSigners(op, transfers, { receiversMustSign: false });

  const counts = { lines: 0, nfts: 0 };
  for (const [num, { lines, nfts }] of byToken(transfers)) {
    const token = op.token(num);
    for (const { account, amount } of lines.filter((line) => line.amount < 0n)) {
      ensure(!token.isNft, 'ACCOUNT_AMOUNT_TRANSFERS_ONLY_ALLOWED_FOR_FUNGIBLE_COMMON');
      const sender = op.account(numOf(op, account));
      ensure(op.relation(sender.num, num).balance >= -amount, 'INSUFFICIENT_TOKEN_BALANCE');
    }
    counts.lines += lines.length;
    ensure(counts.lines <= MAX_LINES, 'TOKEN_TRANSFER_LIST_SIZE_LIMIT_EXCEEDED');
    for (const line of nfts) checkRoyalties(op, token, line, transfers);
    for (const { from, serial } of nfts) {
      const { account } = op.relation(numOf(op, from), num);
      ensure(ownerOf(op.nft(num, serial), token) === account, 'SENDER_DOES_NOT_OWN_NFT_SERIAL_NO');
    }
    counts.nfts += nfts.length;
    ensure(counts.nfts <= MAX_LINES, 'BATCH_SIZE_LIMIT_EXCEEDED');
  }
}

const numOf = ({ draft }: Operation, ref: EntityRef): number => draft.find(ref)?.num ?? -1;

function checkForm(transfers: Transfers): void {
  const all = [...transfers.lines, ...transfers.nfts];
  ensureWellFormed(all.length > 0, 'EMPTY_TOKEN_TRANSFER_BODY');
  for (const [, { lines, nfts }] of byToken(transfers)) {
    const debits = lines.filter(({ amount }) => amount < 0n);
    const hasOneSender = new Set(nfts.map(({ from }) => from)).size <= 1 && (lines.length === 0 || debits.length === 1);
    ensureWellFormed(hasOneSender, 'AIRDROP_CONTAINS_MULTIPLE_SENDERS_FOR_A_TOKEN');
  }
  // An airdrop cannot spend an allowance.
  ensureWellFormed(!all.some(({ approval }) => approval), 'NOT_SUPPORTED');
  checkTransferForm(transfers);
}

function isPaid(sender: EntityRef, { lines }: Transfers): boolean {
  return lines.some(({ account, amount }) => account === sender && amount > 0n);
}

/**
 * A royalty can have a fallback fee, which the receiver of an NFT pays if the NFT is a gift. An airdrop must not cost
 * its receiver anything, so such an NFT cannot be airdropped. Nor can an airdrop be a sale, in which the NFT's sender
 * receives tokens and would owe a royalty.
 */
function checkRoyalties(op: Operation, token: Token, { from, to }: NftLine, transfers: Transfers): void {
  for (const fee of token.fees) {
    if (fee.type !== 'royalty') continue;
    const isFree = fee.fallback
      ? isExempt(token, fee, numOf(op, to))
      : isExempt(token, fee, numOf(op, from)) || !isPaid(from, transfers);
    ensure(isFree, 'TOKEN_AIRDROP_WITH_FALLBACK_ROYALTY');
  }
}
