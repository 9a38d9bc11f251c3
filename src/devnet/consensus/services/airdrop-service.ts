import type { proto } from '@hiero-ledger/proto';
import type { EntityRef } from '../../../engine/formats/encoding.js';
import { accountRef, fromLong, tokenNum } from '../../../engine/formats/protobuf.js';
import { airdrop } from '../../../engine/operations/airdrop.js';
import { ensureWellFormed, type Operation } from '../../../engine/operations/operation.js';
import { cancelAirdrops, claimAirdrops } from '../../../engine/operations/pending-airdrops.js';
import { type Rejection, rejectTokens } from '../../../engine/operations/reject-tokens.js';
import { transferExtras, type Transfers } from '../../../engine/operations/transfer.js';
import type { AirdropId } from '../../../engine/state/airdrop.js';
import { runTransfer, transfersOf } from './crypto-service.js';
import { operation } from './transaction-type.js';

function airdropAndCharge(op: Operation, transfers: Transfers): void {
  const { airdrops, prepaidAssociations } = airdrop(op, transfers);
  for (let paid = 0; paid < airdrops; paid++) op.authority.payFor?.('AIRDROP');
  for (let paid = 0; paid < prepaidAssociations; paid++) op.authority.payFor?.('TOKENASSOCIATE');
}

function tokenOrNft(token?: proto.ITokenID | null, nft?: proto.INftID | null): Rejection {
  if (!nft) return { token: tokenNum(token) };
  return { token: tokenNum(nft.token_ID), serial: fromLong(nft.serialNumber) };
}

function idsOf(ids?: proto.IPendingAirdropId[] | null): AirdropId<EntityRef>[] {
  return (ids ?? []).map(({ senderId, receiverId, fungibleTokenType, nonFungibleToken }) => {
    ensureWellFormed(senderId && receiverId, 'INVALID_PENDING_AIRDROP_ID');
    return {
      sender: accountRef(senderId),
      receiver: accountRef(receiverId),
      ...tokenOrNft(fungibleTokenType, nonFungibleToken),
    };
  });
}

export const AIRDROP_SERVICE = [
  operation(
    ['tokenAirdrop', 'TOKENAIRDROP', 'TokenService/airdropTokens'],
    (op, body) => runTransfer(op, body, airdropAndCharge),
    (body, draft) => transferExtras(draft, transfersOf(body)),
  ),
  operation(['tokenClaimAirdrop', 'TOKENCLAIMAIRDROP', 'TokenService/claimAirdrop'], (op, body) =>
    claimAirdrops(op, idsOf(body.pendingAirdrops)),
  ),
  operation(['tokenCancelAirdrop', 'TOKENCANCELAIRDROP', 'TokenService/cancelAirdrop'], (op, body) => {
    const ids = body.pendingAirdrops ?? [];
    ensureWellFormed(
      ids.every(({ nonFungibleToken: nft }) => !nft || nft.token_ID),
      'INVALID_NFT_ID',
    );
    ensureWellFormed(
      ids.every(({ fungibleTokenType: token }) => !token || fromLong(token.tokenNum) !== 0n),
      'INVALID_TOKEN_ID',
    );
    cancelAirdrops(op, idsOf(ids));
  }),
  operation(['tokenReject', 'TOKENREJECT', 'TokenService/rejectToken'], (op, { owner, rejections }) => {
    const references = rejections ?? [];
    ensureWellFormed(
      references.every(({ nft }) => !nft || nft.token_ID),
      'INVALID_NFT_ID',
    );
    rejectTokens(
      op,
      owner ? accountRef(owner) : undefined,
      references.map(({ fungibleToken, nft }) => tokenOrNft(fungibleToken, nft)),
    );
  }),
];
