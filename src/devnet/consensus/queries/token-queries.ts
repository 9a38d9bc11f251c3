import { proto } from '@hiero-ledger/proto';
import { NANOS_PER_SECOND } from '../../../engine/formats/encoding.js';
import { decodeKey, isRemoval } from '../../../engine/formats/keys.js';
import { fromLong, toAccountId, tokenNum, toLong, toTimestamp, toTokenId } from '../../../engine/formats/protobuf.js';
import { toCustomFee } from '../../../engine/operations/wire-fees.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import type { State } from '../../../engine/state/state.js';
import { KEY_ROLES, nftKey, ownerOf, type Token, tokenKey } from '../../../engine/state/token-tables.js';
import type { Status } from '../../../engine/status.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';

const { TokenFreezeStatus: Freeze, TokenKycStatus: Kyc, TokenPauseStatus: Pause } = proto;

const freezeStatus = ({ keys }: Token, frozen: boolean): proto.TokenFreezeStatus =>
  keys.freeze ? (frozen ? Freeze.Frozen : Freeze.Unfrozen) : Freeze.FreezeNotApplicable;
const kycStatus = ({ keys }: Token, granted: boolean): proto.TokenKycStatus =>
  keys.kyc ? (granted ? Kyc.Granted : Kyc.Revoked) : Kyc.KycNotApplicable;

/**
 * Returns the tokens that an account is associated with (has opted in to), in the form that the balance and info
 * queries return. As on Hedera, the newest association comes first.
 */
export function relationshipsOf({ tables }: State, account: number): (proto.ITokenRelationship & { nfts: bigint })[] {
  const relations = tables.rows({ table: 'relations', group: account }, END_OF_TIME);
  const newestFirst = relations.toSorted((a, b) => Number(b.createdAt - a.createdAt) || a.token - b.token);
  return newestFirst.flatMap((relation) => {
    const token = tables.row(tokenKey(relation.token), END_OF_TIME);
    if (!token) return [];
    return {
      tokenId: toTokenId(token.num),
      symbol: token.symbol,
      decimals: token.decimals,
      balance: toLong(relation.balance),
      kycStatus: kycStatus(token, relation.kycGranted),
      freezeStatus: freezeStatus(token, relation.frozen),
      automaticAssociation: relation.automatic,
      nfts: token.isNft ? relation.balance : 0n,
    };
  });
}

/** The info query reports a role whose key is an empty list as if the token did not have that role. */
function withoutEmptyKeys(token: Token): Token {
  const keys = Object.entries<Uint8Array | undefined>(token.keys).filter(
    ([, key]) => key && !isRemoval(decodeKey(key)),
  );
  return { ...token, keys: Object.fromEntries(keys) };
}

function toTokenInfo(token: Token): proto.ITokenInfo {
  const { name, symbol, memo, metadata, decimals, deleted, keys, autoRenewAccount, autoRenewSeconds } = token;
  return {
    name,
    symbol,
    memo,
    metadata,
    decimals,
    deleted,
    ...Object.fromEntries(KEY_ROLES.map((role) => [`${role}Key`, keys[role] && decodeKey(keys[role])])),
    tokenId: toTokenId(token.num),
    tokenType: token.isNft ? proto.TokenType.NON_FUNGIBLE_UNIQUE : proto.TokenType.FUNGIBLE_COMMON,
    supplyType: token.maxSupply > 0n ? proto.TokenSupplyType.FINITE : proto.TokenSupplyType.INFINITE,
    totalSupply: toLong(token.supply),
    maxSupply: toLong(token.maxSupply),
    treasury: toAccountId(token.treasury),
    defaultFreezeStatus: freezeStatus(token, token.freezeDefault),
    defaultKycStatus: kycStatus(token, false),
    pauseStatus: keys.pause ? (token.paused ? Pause.Paused : Pause.Unpaused) : Pause.PauseNotApplicable,
    autoRenewAccount: autoRenewAccount === undefined ? undefined : toAccountId(autoRenewAccount),
    // A node reports the period only for a token that has an account to pay for its renewal.
    autoRenewPeriod: autoRenewAccount === undefined ? undefined : { seconds: toLong(autoRenewSeconds ?? 0n) },
    expiry: toTimestamp(token.expirySeconds * NANOS_PER_SECOND),
    customFees: token.fees.map(toCustomFee),
    ledgerId: LOCAL_LEDGER_ID,
  };
}

export const TOKEN_QUERIES: QueryMethod[] = [
  {
    path: 'TokenService/getTokenInfo',
    request: 'tokenGetInfo',
    response: 'tokenGetInfo',
    cost: usualCost,
    answer({ tokenGetInfo: query }, { ledger }): proto.ITokenGetInfoResponse | Status {
      const token = ledger.state.tables.row(tokenKey(tokenNum(query?.token)), END_OF_TIME);
      return token ? { tokenInfo: toTokenInfo(withoutEmptyKeys(token)) } : 'INVALID_TOKEN_ID';
    },
  },
  {
    path: 'TokenService/getTokenNftInfo',
    request: 'tokenGetNftInfo',
    response: 'tokenGetNftInfo',
    cost: usualCost,
    answer({ tokenGetNftInfo: query }, { ledger: { state } }): proto.ITokenGetNftInfoResponse | Status {
      const [num, serial] = [tokenNum(query?.nftID?.token_ID), fromLong(query?.nftID?.serialNumber)];
      if (!query?.nftID?.token_ID) return 'INVALID_TOKEN_ID';
      if (serial <= 0n) return 'INVALID_TOKEN_NFT_SERIAL_NUMBER';
      const [token, nft] = [
        state.tables.row(tokenKey(num), END_OF_TIME),
        state.tables.row(nftKey(num, serial), END_OF_TIME),
      ];
      if (!token || !nft || nft.deleted) return 'INVALID_NFT_ID';
      const parties = {
        accountID: toAccountId(ownerOf(nft, token)),
        spenderId: nft.spender === undefined ? undefined : toAccountId(nft.spender),
      };
      const facts = { creationTime: toTimestamp(nft.createdAt), metadata: nft.metadata, ledgerId: LOCAL_LEDGER_ID };
      return { nft: { nftID: query.nftID, ...parties, ...facts } };
    },
  },
];
