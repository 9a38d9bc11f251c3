import { hex, longZero, NANOS_PER_SECOND } from '../formats/encoding.js';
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
  BLANK_TOKEN,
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

interface QueryOptions {
  /** If true, every failure reverts. Otherwise only a failure under STATICCALL does. */
  reverts?: boolean;
  /** If true, a revert costs no gas. Hedera treats a few of its views this way. */
  revertsForFree?: boolean;
  /** Builds the results that follow the status code of a failure. The default is zero values. */
  blank?: Read;
}

/**
 * Defines a view method on the token service (0x167). Unless a failure reverts, the method returns the failure's status
 * code, with blank values for the other results.
 */
function query(signature: string, returns: string, read: Read, options: QueryOptions = {}): Method {
  const { reverts = false, revertsForFree = false, blank = () => zerosOf(returns) } = options;
  return {
    signature,
    returns: `int64,${returns}`,
    view: true,
    run(call, [address, ...args]: [string]) {
      try {
        return [SUCCESS, ...read(tokenAt(call, address), call, args as never)];
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        if (!reverts && !call.frame.isStatic)
          return [call.fail(error.status), ...blank(call.token(address) ?? BLANK_TOKEN, call, args as never)];
        if (revertsForFree) call.gas = 0n;
        throw error;
      }
    },
  };
}

/** Defines a view method that describes a token. If there is no such token, the method describes `BLANK_TOKEN`. */
function description(signature: string, returns: string, read: Read): Method {
  return query(signature, returns, read, { blank: read });
}

/**
 * Returns a function that gives the address of a custom fee's collector. In a transaction, that address is the
 * collector's zero-padded account number. In an `eth_call`, which the mirror runs with `ignoresKeys`, it is the
 * collector's own EVM address.
 */
function collectorNames(call: SystemCall): (account: number) => string {
  return call.frame.ignoresKeys ? (account) => call.addressOf(account) : longZero;
}

function infoOf(token: Token, call: SystemCall): unknown[] {
  return tokenInfoStruct(token, collectorNames(call));
}

function nftInfo(token: Token, call: SystemCall, serial: bigint, nft?: Nft): unknown[] {
  const owner = call.addressOf(nft?.owner ?? token.treasury);
  const mintedAt = (nft?.createdAt ?? 0n) / NANOS_PER_SECOND;
  return [[infoOf(token, call), serial, owner, mintedAt, nft ? hex(nft.metadata) : '0x', call.addressOf(nft?.spender)]];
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
    // Hedera writes no child record for this case.
    call.child = undefined;
    ensure(!call.frame.isStatic, 'INVALID_TOKEN_ID');
    return [0n];
  }
  const parties = { owner: call.accountId(owner), spender: call.accountId(spender), token: token.num };
  ensure(call.draft.find(parties.owner), 'INVALID_ALLOWANCE_OWNER_ID');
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
  const [ownerAccount, spender] = [call.account(owner), call.account(operator)];
  if (!ownerAccount || !spender) return [false];
  return [isApprovedForAll(call, { owner: ownerAccount.num, spender: spender.num, token: token.num })];
}

/**
 * Halts the call unless the condition holds. Used when an ERC-20 view is called on an NFT, or an ERC-721 view on a
 * fungible token.
 */
function haltUnless(condition: boolean): void {
  if (!condition) throw new Halted('ERROR_DECODING_PRECOMPILE_INPUT');
}

const FREE_REVERT = { revertsForFree: true };

export const TOKEN_QUERIES: Method[] = [
  {
    signature: 'isToken(address)',
    returns: 'int64,bool',
    view: true,
    run: (call, [address]: [string]) => [SUCCESS, call.token(address) !== undefined],
  },
  query('getTokenType(address)', 'int32', ({ isNft }) => [BigInt(isNft)]),
  description('getTokenInfo(address)', TOKEN_INFO, (token, call) => [infoOf(token, call)]),
  description('getFungibleTokenInfo(address)', `(${TOKEN_INFO},int32)`, (token, call) => [
    [infoOf(token, call), token.decimals],
  ]),
  query(
    'getNonFungibleTokenInfo(address,int64)',
    `(${TOKEN_INFO},int64,address,int64,bytes,address)`,
    (token, call, [serial]: [bigint]) => {
      const nft = nftOf(token, call, serial);
      ensure(nft, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
      return nftInfo(token, call, serial, nft);
    },
    { blank: (token, call, [serial]: [bigint]) => nftInfo(token, call, serial) },
  ),
  {
    signature: 'getTokenCustomFees(address)',
    returns: `int64,${FEES}`,
    view: true,
    run(call, [address]: [string]) {
      const token = call.token(address);
      const code = token ? SUCCESS : call.fail('INVALID_TOKEN_ID');
      // Under STATICCALL, Hedera reports success to the caller even if there is no such token.
      return [call.frame.isStatic ? SUCCESS : code, ...feeStructs(token ?? BLANK_TOKEN, collectorNames(call))];
    },
  },
  query('getTokenExpiryInfo(address)', expiryType(), (token) => [expiryStruct(token)]),
  query(
    'getTokenKey(address,uint256)',
    KEY,
    ({ keys }, _, [bit]: [bigint]) => {
      const role = KEY_ROLES.slice(0, -1).find((_, index) => bit === 1n << BigInt(index));
      ensure(role && keys[role], 'KEY_NOT_PROVIDED');
      return [keyStruct(keys[role])];
    },
    FREE_REVERT,
  ),
  query('getTokenDefaultFreezeStatus(address)', 'bool', ({ freezeDefault }) => [freezeDefault], FREE_REVERT),
  query('getTokenDefaultKycStatus(address)', 'bool', ({ keys }) => [!keys.kyc], FREE_REVERT),
  query('isFrozen(address,address)', 'bool', (token, call, [account]: [string]) => [
    relationOf(token, call, account)?.frozen ?? false,
  ]),
  query(
    'isKyc(address,address)',
    'bool',
    (token, call, [account]: [string]) => [relationOf(token, call, account)?.kycGranted ?? false],
    FREE_REVERT,
  ),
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

/** The views of ERC-20 and ERC-721, apart from `getApproved`. Each halts if it is called on 0x167 itself. */
export const ERC_QUERIES: Method[] = [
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
  facade('isApprovedForAll(address,address)', 'bool', approvedForAll),
];

export const FACADE_QUERIES: Method[] = [
  ...ERC_QUERIES,
  facade('getApproved(uint256)', 'address', approved),
  facade('isAssociated()', 'bool', (token, call) => [isAssociated(call, call.sender, token.num)]),
];
