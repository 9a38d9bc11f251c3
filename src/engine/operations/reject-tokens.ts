import type { EntityRef } from '../formats/encoding.js';
import { ensure, ensureWellFormed, keyOf, type Operation } from './operation.js';
import { applyTransfers, type Line, type NftLine } from './transfer.js';

/** The most tokens and NFTs that one operation can reject. */
export const MAX_REJECTIONS = 10;

/** One NFT, or without `serial`, the whole balance of a fungible token. */
export interface Rejection {
  token: number;
  serial?: bigint;
}

/**
 * Returns unwanted tokens to their treasuries, without charging custom fees. The owner stays associated with each
 * token. If `owner` is undefined, the owner is the account that pays for the operation.
 */
export function rejectTokens(op: Operation, owner: EntityRef | undefined, rejections: Rejection[]): void {
  checkWellFormed(owner, rejections);
  const account = op.draft.find(owner ?? op.authority.payer);
  ensure(account, 'INVALID_OWNER_ID');
  ensure(owner === undefined || keyOf(account), 'ACCOUNT_IS_IMMUTABLE');
  const from = op.requireSignature(account.num).num;
  ensure(rejections.length <= MAX_REJECTIONS, 'TOKEN_REFERENCE_LIST_SIZE_LIMIT_EXCEEDED');
  const lines = rejections.flatMap(({ token, serial }) => (serial === undefined ? returnBalance(op, from, token) : []));
  const nfts = rejections.flatMap(({ token, serial }) =>
    serial === undefined ? [] : returnNft(op, from, token, serial),
  );
  applyTransfers(op, { lines, nfts });
}

function checkWellFormed(owner: EntityRef | undefined, rejections: Rejection[]): void {
  ensureWellFormed(rejections.length > 0, 'EMPTY_TOKEN_REFERENCE_LIST');
  ensureWellFormed(owner !== 0, 'INVALID_ACCOUNT_ID');
  const seen = new Set<string>();
  for (const { token, serial } of rejections) {
    ensureWellFormed(!seen.has(`${token} ${serial}`), 'TOKEN_REFERENCE_REPEATED');
    seen.add(`${token} ${serial}`);
    if (serial === undefined) ensureWellFormed(token > 0, 'INVALID_TOKEN_ID');
    else ensureWellFormed(serial > 0n, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
  }
}

function returnBalance(op: Operation, owner: number, token: number): Line<number>[] {
  const { treasury } = op.token(token);
  const { balance } = op.relation(owner, token);
  ensure(owner !== treasury, 'ACCOUNT_IS_TREASURY');
  ensure(balance > 0n, 'INSUFFICIENT_TOKEN_BALANCE');
  return [
    { token, account: owner, amount: -balance },
    { token, account: treasury, amount: balance },
  ];
}

function returnNft(op: Operation, owner: number, token: number, serial: bigint): NftLine<number> {
  const nft = op.nft(token, serial);
  const { treasury } = op.token(token);
  ensure(owner !== treasury, 'ACCOUNT_IS_TREASURY');
  ensure(nft.owner === owner, 'INVALID_OWNER_ID');
  return { token, serial, from: owner, to: treasury };
}
