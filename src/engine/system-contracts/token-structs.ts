import type { proto } from '@hiero-ledger/proto';
import { fromHex, hex, longZero } from '../formats/encoding.js';
import { decodeKey } from '../formats/keys.js';
import { contractRef, toContractId } from '../formats/protobuf.js';
import type { Attributes, TokenKeys } from '../operations/token-attributes.js';
import { type CustomFee, HBAR, KEY_ROLES, type Token } from '../state/token-tables.js';
import { Halted, type SystemCall, tokenNumAt, ZERO_ADDRESS } from './system-call.js';

// ABI types and conversions for the structs of IHederaTokenService. Older selectors use narrower integers, so the
// functions that build the types take the integer type as a parameter.

export const KEY = '(bool,address,bytes,bytes,address)';
export const KEYS = `(uint256,${KEY})[]`;
export const expiryType = (int = 'int64'): string => `(${int},address,${int})`;
export const fixedFeesType = (int = 'int64'): string => `(${int},address,bool,bool,address)[]`;
export const fractionalFeesType = (int = 'int64'): string => `(${int},${int},${int},${int},bool,address)[]`;
export const royaltyFeesType = (int = 'int64'): string => `(${int},${int},${int},address,bool,address)[]`;
export const tokenType = (maxSupply = 'int64', expiry = 'int64'): string =>
  `(string,string,address,string,bool,${maxSupply},bool,${KEYS},${expiryType(expiry)})`;

export const FEES = `${fixedFeesType()},${fractionalFeesType()},${royaltyFeesType()}`;
export const TOKEN_INFO = `(${tokenType()},int64,bool,bool,bool,${FEES},string)`;
const LEDGER_ID = '0x03';

type Key = [inherit: boolean, contract: string, ed25519: string, ecdsa: string, delegatable: string];
export type Keys = [roles: bigint, key: Key][];
export type Expiry = [second: bigint, autoRenewAccount: string, autoRenewPeriod: bigint];
export type FixedFee = [amount: bigint, token: string, inHbar: boolean, inThisToken: boolean, collector: string];
export type FractionalFee = [
  numerator: bigint,
  denominator: bigint,
  min: bigint,
  max: bigint,
  net: boolean,
  collector: string,
];
export type RoyaltyFee = [
  numerator: bigint,
  denominator: bigint,
  fallback: bigint,
  token: string,
  inHbar: boolean,
  collector: string,
];
export type HederaToken = [
  name: string,
  symbol: string,
  treasury: string,
  memo: string,
  finite: boolean,
  maxSupply: bigint,
  freezeDefault: boolean,
  keys: Keys,
  expiry: Expiry,
];

/** Reads an account argument that Hedera needs as a number. An unused EVM address has none, so the call halts. */
export function knownId(call: SystemCall, address: string): number {
  const num = call.accountId(address);
  if (num < 0) throw new Halted();
  return num;
}

/**
 * Converts Solidity `TokenKey` structs to keys by role. A struct has five alternative fields for its key, and the call
 * halts unless exactly one is set.
 *
 * One alternative asks for the caller's own key, which is passed as `inherited`. Without `inherited`, such a struct is
 * skipped.
 */
export function readKeys(call: SystemCall, structs: Keys, inherited?: proto.IKey): TokenKeys {
  const keys: TokenKeys = {};
  for (const [roles, [inherit, contract, ed25519, ecdsa, delegatable]] of structs) {
    const [contractNum, delegatableNum] = [knownId(call, contract), knownId(call, delegatable)];
    const ways: (proto.IKey | undefined | false)[] = [
      inherit && inherited,
      contractNum > 0 && { contractID: toContractId(contractNum) },
      fromHex(ed25519).length === 32 && { ed25519: fromHex(ed25519) },
      fromHex(ecdsa).length === 33 && { ECDSASecp256k1: fromHex(ecdsa) },
      delegatableNum > 0 && { delegatableContractId: toContractId(delegatableNum) },
    ];
    const [key, ...others] = ways.filter((way) => way !== false);
    if (others.length > 0 || (!key && !inherit))
      throw new Halted(inherited ? 'ERROR_DECODING_PRECOMPILE_INPUT' : 'INVALID_OPERATION');
    // Skip the last role, the metadata key. Only the newer token contract at 0x16c supports it, and the engine does not
    // implement that contract.
    for (const [bit, role] of KEY_ROLES.slice(0, -1).entries())
      if (key && (roles >> BigInt(bit)) & 1n) keys[role] = key;
  }
  return keys;
}

/**
 * Converts an `Expiry` struct to token attributes. A field that is zero is treated as omitted, and so is an
 * account at an unused EVM address.
 */
export function readExpiry(call: SystemCall, [second, account, period]: Expiry): Attributes {
  const autoRenewAccount = call.accountId(account);
  return {
    expirySeconds: second || undefined,
    autoRenewAccount: autoRenewAccount > 0 ? autoRenewAccount : undefined,
    autoRenewSeconds: period || undefined,
  };
}

interface FeeStructs {
  fixed: FixedFee[];
  fractional?: FractionalFee[];
  royalty?: RoyaltyFee[];
}

/**
 * Converts fee structs to a token's custom fees. A fixed or fallback fee has several alternative fields for its
 * currency. With `strict` (token creation), the call halts unless exactly one is set. Otherwise (a fee update), the
 * first one that is set is used, or HBAR if none is.
 */
export function readFees(
  call: SystemCall,
  { fixed, fractional = [], royalty = [] }: FeeStructs,
  { thisToken, strict }: { thisToken: number; strict: boolean },
): CustomFee[] {
  const to = (collector: string): Pick<CustomFee, 'collector' | 'allCollectorsExempt'> => ({
    collector: strict ? knownId(call, collector) : call.accountId(collector),
    allCollectorsExempt: false,
  });
  const denomination = (token: string, inHbar: boolean, inThisToken = false): number => {
    const ways = [inThisToken && thisToken, inHbar && HBAR, token !== ZERO_ADDRESS && tokenNumAt(token)];
    const named = ways.filter((way) => way !== false);
    if (strict && named.length !== 1) throw new Halted();
    return named[0] ?? HBAR;
  };
  return [
    ...fixed.map(([amount, token, inHbar, inThisToken, collector]): CustomFee => {
      return { type: 'fixed', amount, token: denomination(token, inHbar, inThisToken), ...to(collector) };
    }),
    ...fractional.map(([numerator, denominator, minimum, maximum, netOfTransfers, collector]): CustomFee => {
      return { type: 'fractional', numerator, denominator, minimum, maximum, netOfTransfers, ...to(collector) };
    }),
    ...royalty.map(([numerator, denominator, amount, token, inHbar, collector]): CustomFee => {
      const hasFallback = amount !== 0n || token !== ZERO_ADDRESS || (strict && inHbar);
      const fallback = hasFallback ? { amount, token: denomination(token, inHbar) } : undefined;
      return { type: 'royalty', numerator, denominator, fallback, ...to(collector) };
    }),
  ];
}

/**
 * Converts a key to its Solidity struct. The struct cannot represent a key list, so a key list is returned as an empty
 * key.
 */
export function keyStruct(encoded: Uint8Array = new Uint8Array()): Key {
  const { contractID, ed25519, ECDSASecp256k1, delegatableContractId } = decodeKey(encoded);
  const address = (id?: proto.IContractID | null): string => {
    const ref = id ? contractRef(id) : 0;
    return typeof ref === 'number' ? longZero(ref) : ref;
  };
  const bytes = (key?: Uint8Array | null): string => (key?.length ? hex(key) : '0x');
  return [false, address(contractID), bytes(ed25519), bytes(ECDSASecp256k1), address(delegatableContractId)];
}

/** The placeholder that a view method describes when it is asked about a token that does not exist. */
export const BLANK_TOKEN: Token = {
  num: 0,
  createdAt: 0n,
  isNft: false,
  name: '',
  symbol: '',
  memo: '',
  metadata: new Uint8Array(),
  decimals: 0,
  treasury: 0,
  keys: {},
  initialSupply: 0n,
  supply: 0n,
  maxSupply: 0n,
  lastSerial: 0n,
  freezeDefault: false,
  paused: false,
  deleted: false,
  expirySeconds: 0n,
  fees: [],
  feesSetAt: 0n,
};

// In the structs built below, an account's address is always its zero-padded account number, even if the account has
// its own EVM address. The exception is a fee's collector, whose address comes from `nameCollector`.

export function expiryStruct({ expirySeconds, autoRenewAccount = 0, autoRenewSeconds = 0n }: Token): Expiry {
  return [expirySeconds, longZero(autoRenewAccount), autoRenewSeconds];
}

export function feeStructs({ fees }: Token, nameCollector = longZero): [FixedFee[], FractionalFee[], RoyaltyFee[]] {
  const structs: ReturnType<typeof feeStructs> = [[], [], []];
  for (const fee of fees) {
    const collector = nameCollector(fee.collector);
    if (fee.type === 'fixed') structs[0].push([fee.amount, longZero(fee.token), fee.token === HBAR, false, collector]);
    else if (fee.type === 'fractional') {
      structs[1].push([fee.numerator, fee.denominator, fee.minimum, fee.maximum, fee.netOfTransfers, collector]);
    } else {
      const { amount = 0n, token = HBAR } = fee.fallback ?? {};
      structs[2].push([fee.numerator, fee.denominator, amount, longZero(token), token === HBAR, collector]);
    }
  }
  return structs;
}

export function tokenInfoStruct(token: Token, nameCollector = longZero): unknown[] {
  const { name, symbol, treasury, memo, maxSupply, freezeDefault } = token;
  const keys: Keys = KEY_ROLES.slice(0, -1).map((role, bit) => [1n << BigInt(bit), keyStruct(token.keys[role])]);
  const struct: HederaToken = [
    name,
    symbol,
    longZero(treasury),
    memo,
    maxSupply > 0n,
    maxSupply,
    freezeDefault,
    keys,
    expiryStruct(token),
  ];
  return [struct, token.supply, token.deleted, false, token.paused, ...feeStructs(token, nameCollector), LEDGER_ID];
}
