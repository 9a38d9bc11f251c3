import { hex, NANOS_PER_SECOND } from '../formats/encoding.js';
import { isApprovedForAll } from '../operations/allowances.js';
import { isAssociated } from '../operations/associations.js';
import { ensure, Refusal } from '../operations/operation.js';
import {
  allowanceKey,
  KEY_ROLES,
  type Nft,
  nftKey,
  ownerOf,
  type Relation,
  relationKey,
  type Token,
} from '../state/token-tables.js';
import { zerosOf } from './method-table.js';
import { Halted, type Method, RevertedWithCode, SUCCESS, type SystemCall } from './system-call.js';
import {
  expiryStruct,
  expiryType,
  FEES,
  feeStructs,
  KEY,
  keyStruct,
  TOKEN_INFO,
  tokenInfoStruct,
} from './token-structs.js';

type Read = (token: Token, call: SystemCall, args: never) => unknown[];

function tokenAt(call: SystemCall, address?: string): Token {
  const token = call.token(address);
  ensure(token, 'INVALID_TOKEN_ID');
  return token;
}

/**
 * Defines a view method on the token service (0x167). A failure reverts if `reverts` is set or the call is a
 * STATICCALL. Otherwise the method returns the failure's status code, with zero values for the other results.
 */
function query(signature: string, returns: string, read: Read, { reverts = false } = {}): Method {
  return {
    signature,
    returns: `int64,${returns}`,
    view: true,
    run(call, [address, ...args]: [string]) {
      try {
        return [SUCCESS, ...read(tokenAt(call, address), call, args as never)];
      } catch (error) {
        if (!(error instanceof Refusal) || reverts || call.frame.isStatic) throw error;
        return [call.fail(error.status), ...zerosOf(returns)];
      }
    },
  };
}

/** Defines a view method that is called on a token's own address. Every failure reverts. */
function facade(signature: string, returns: string, read: Read): Method {
  return { signature, returns, view: true, run: (call, args) => read(tokenAt(call), call, args) };
}

function relationOf(token: Token, call: SystemCall, address: string): Relation | undefined {
  const account = call.account(address);
  ensure(account, 'INVALID_ACCOUNT_ID');
  return call.draft.row(relationKey({ account: account.num, token: token.num }));
}

function nftOf(token: Token, call: SystemCall, serial: bigint): Nft | undefined {
  const nft = call.draft.row(nftKey(token.num, serial));
  return nft?.deleted ? undefined : nft;
}

function allowance(token: Token | undefined, call: SystemCall, [owner, spender]: [string, string]): unknown[] {
  if (!token || token.isNft) {
    ensure(!call.frame.isStatic, 'INVALID_TOKEN_ID');
    return [0n];
  }
  ensure(call.account(owner), 'INVALID_ALLOWANCE_OWNER_ID');
  const parties = { owner: call.accountNum(owner), spender: call.accountNum(spender), token: token.num };
  return [call.draft.row(allowanceKey(parties))?.amount ?? 0n];
}

function approved(token: Token, call: SystemCall, [serial]: [bigint]): unknown[] {
  ensure(token.isNft || !call.frame.isStatic, 'INVALID_TOKEN_ID');
  const nft = nftOf(token, call, serial);
  ensure(nft, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
  return [call.addressOf(nft.spender)];
}

function approvedForAll(token: Token, call: SystemCall, [owner, operator]: [string, string]): unknown[] {
  ensure(token.isNft, 'INVALID_TOKEN_ID');
  return [
    isApprovedForAll(call, { owner: call.accountNum(owner), spender: call.accountNum(operator), token: token.num }),
  ];
}

/**
 * Halts the call unless the condition holds. Used when an ERC-20 view is called on an NFT, or an ERC-721 view on a
 * fungible token.
 */
function haltUnless(condition: boolean): void {
  if (!condition) throw new Halted();
}

export const TOKEN_QUERIES: Method[] = [
  {
    signature: 'isToken(address)',
    returns: 'int64,bool',
    view: true,
    run: (call, [address]: [string]) => [SUCCESS, call.token(address) !== undefined],
  },
  query('getTokenType(address)', 'int32', ({ isNft }) => [BigInt(isNft)]),
  query('getTokenInfo(address)', TOKEN_INFO, (token) => [tokenInfoStruct(token)]),
  query('getFungibleTokenInfo(address)', `(${TOKEN_INFO},int32)`, (token) => [
    [tokenInfoStruct(token), token.decimals],
  ]),
  query(
    'getNonFungibleTokenInfo(address,int64)',
    `(${TOKEN_INFO},int64,address,int64,bytes,address)`,
    (token, call, [serial]: [bigint]) => {
      const nft = nftOf(token, call, serial);
      ensure(nft, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
      const [owner, spender] = [call.addressOf(ownerOf(nft, token)), call.addressOf(nft.spender)];
      return [[tokenInfoStruct(token), serial, owner, nft.createdAt / NANOS_PER_SECOND, hex(nft.metadata), spender]];
    },
  ),
  query('getTokenCustomFees(address)', FEES, feeStructs),
  query('getTokenExpiryInfo(address)', expiryType(), (token) => [expiryStruct(token)]),
  query('getTokenKey(address,uint256)', KEY, ({ keys }, _, [bit]: [bigint]) => {
    const role = KEY_ROLES.slice(0, -1).find((_, index) => bit === 1n << BigInt(index));
    ensure(role && keys[role], 'KEY_NOT_PROVIDED');
    return [keyStruct(keys[role])];
  }),
  query('getTokenDefaultFreezeStatus(address)', 'bool', ({ freezeDefault }) => [freezeDefault]),
  query('getTokenDefaultKycStatus(address)', 'bool', ({ keys }) => [!keys.kyc]),
  query('isFrozen(address,address)', 'bool', (token, call, [account]: [string]) => [
    relationOf(token, call, account)?.frozen ?? false,
  ]),
  query('isKyc(address,address)', 'bool', (token, call, [account]: [string]) => [
    relationOf(token, call, account)?.kycGranted ?? false,
  ]),
  {
    signature: 'allowance(address,address,address)',
    returns: 'int64,uint256',
    view: true,
    run: (call, [token, ...parties]: [string, string, string]) => [
      SUCCESS,
      ...allowance(call.token(token), call, parties),
    ],
  },
  query('getApproved(address,uint256)', 'address', approved, { reverts: true }),
  query('isApprovedForAll(address,address,address)', 'bool', approvedForAll, { reverts: true }),
];

export const FACADE_QUERIES: Method[] = [
  facade('name()', 'string', ({ name }) => [name]),
  facade('symbol()', 'string', ({ symbol }) => [symbol]),
  facade('totalSupply()', 'uint256', ({ supply }) => [supply]),
  facade('decimals()', 'uint8', ({ isNft, decimals }) => {
    haltUnless(!isNft);
    return [Math.min(decimals, 255)];
  }),
  facade('balanceOf(address)', 'uint256', (token, call, [owner]: [string]) => [
    relationOf(token, call, owner)?.balance ?? 0n,
  ]),
  facade('allowance(address,address)', 'uint256', allowance),
  facade('ownerOf(uint256)', 'address', (token, call, [serial]: [bigint]) => {
    haltUnless(token.isNft);
    const nft = nftOf(token, call, serial);
    if (!nft) throw new RevertedWithCode('INVALID_TOKEN_NFT_SERIAL_NUMBER');
    return [call.addressOf(ownerOf(nft, token))];
  }),
  facade('tokenURI(uint256)', 'string', (token, call, [serial]: [bigint]) => {
    haltUnless(token.isNft);
    const nft = nftOf(token, call, serial);
    return [nft ? Buffer.from(nft.metadata).toString() : 'ERC721Metadata: URI query for nonexistent token'];
  }),
  facade('getApproved(uint256)', 'address', approved),
  facade('isApprovedForAll(address,address)', 'bool', approvedForAll),
  facade('isAssociated()', 'bool', (token, call) => [isAssociated(call, call.sender, token.num)]),
];
