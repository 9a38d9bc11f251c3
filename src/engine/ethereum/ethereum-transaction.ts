// This folder holds the Ethereum formats and formulas that the engine needs. This file decodes signed transactions and
// recovers their signers, `gas.ts` calculates intrinsic gas, and `bloom.ts` builds log blooms.

import { RLP, type NestedUint8Array } from '@ethereumjs/rlp';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { fromHex, hex } from '../formats/encoding.js';

export const MAX_GAS = 15_000_000n;
export const MAX_CALL_DATA_BYTES = 131_072;

const AUTHORIZATION_MAGIC = 5;
const HALF_CURVE_ORDER = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n;

/**
 * The RLP fields of each transaction type, in order. `offer` is the gas price for types 0 and 1, and `maxFeePerGas` for
 * later types. `tip` is `maxPriorityFeePerGas`.
 */
const LAYOUTS: Partial<Record<number, string[]>> = {
  0: ['nonce', 'offer', 'gasLimit', 'to', 'value', 'data', 'v', 'r', 's'],
  1: ['chainId', 'nonce', 'offer', 'gasLimit', 'to', 'value', 'data', 'accessList', 'v', 'r', 's'],
  2: ['chainId', 'nonce', 'tip', 'offer', 'gasLimit', 'to', 'value', 'data', 'accessList', 'v', 'r', 's'],
  4: [
    'chainId',
    'nonce',
    'tip',
    'offer',
    'gasLimit',
    'to',
    'value',
    'data',
    'accessList',
    'authorizations',
    'v',
    'r',
    's',
  ],
};

type Field = Uint8Array | NestedUint8Array;

export type AccessList = { address: string; storageKeys: string[] }[];

interface Signature {
  parity: bigint;
  r: Uint8Array;
  s: Uint8Array;
}

export interface Authorization extends Signature {
  chainId: bigint;
  address: string;
  nonce: bigint;
}

export interface EthereumTransaction {
  type: number;
  hash: string;
  /** Undefined if the transaction names no chain, and so has no replay protection. */
  chainId?: bigint;
  nonce: bigint;
  offerWeibars: bigint;
  tipWeibars: bigint;
  gasLimit: bigint;
  to?: string;
  valueWeibars: bigint;
  data: Uint8Array;
  accessList: AccessList;
  authorizations: Authorization[];
  v: bigint;
  r: Uint8Array;
  s: Uint8Array;
  fields: Field[];
}

/**
 * Decodes a signed Ethereum transaction. Returns `undefined` if the bytes are not a transaction of type 0, 1, 2 or 4.
 * If `callData` is given, it replaces the call data in `raw`, and the hash is computed with the replacement.
 */
export function decodeEthereum(raw: Uint8Array, callData?: Uint8Array): EthereumTransaction | undefined {
  const type = [1, 2, 4].find((known) => known === raw[0]) ?? 0;
  const layout = LAYOUTS[type] ?? [];
  try {
    const fields = list(RLP.decode(type === 0 ? raw : raw.subarray(1)));
    if (fields.length !== layout.length) return undefined;
    if (callData) fields[layout.indexOf('data')] = callData;
    const field = (name: string): Uint8Array => bytes(fields[layout.indexOf(name)] ?? new Uint8Array());
    const integer = (name: string): bigint => integerOf(field(name));
    const [to, v] = [field('to'), integer('v')];
    const legacyChainId = v >= 35n ? (v - 35n) / 2n : undefined;
    // A consensus node treats an empty chain id as "no chain id", even in a typed transaction.
    const typedChainId = field('chainId').length === 0 ? undefined : integer('chainId');
    const authorizations = list(fields[layout.indexOf('authorizations')] ?? []).map(authorizationOf);
    if (type === 4 && (to.length === 0 || authorizations.length === 0)) return undefined;
    return {
      type,
      hash: hex(keccak_256(callData ? encode(type, fields) : raw)),
      chainId: type === 0 ? legacyChainId : typedChainId,
      nonce: integer('nonce'),
      offerWeibars: integer('offer'),
      tipWeibars: integer('tip'),
      gasLimit: integer('gasLimit'),
      to: to.length === 0 ? undefined : hex(to),
      valueWeibars: integer('value'),
      data: field('data'),
      accessList: list(fields[layout.indexOf('accessList')] ?? []).map((entry) => {
        const [address, keys] = list(entry);
        return { address: hex(bytes(address)), storageKeys: list(keys).map((key) => hex(bytes(key))) };
      }),
      authorizations,
      v,
      r: field('r'),
      s: field('s'),
      fields,
    };
  } catch {
    return undefined;
  }
}

/** Recovers the sender's compressed public key. Returns `undefined` if the signature is invalid. */
export function recoverSigner({ type, chainId, fields, v, r, s }: EthereumTransaction): Uint8Array | undefined {
  const protectedLegacy = type === 0 && chainId !== undefined;
  const parity = type === 0 ? v - (protectedLegacy ? 35n + 2n * chainId : 27n) : v;
  const signed = [...fields.slice(0, -3), ...(protectedLegacy ? [chainId, 0n, 0n] : [])];
  return recover(encode(type, signed), { parity, r, s });
}

/**
 * Recovers the compressed public key that signed an EIP-7702 authorization. Returns `undefined` if the signature is
 * invalid or its `s` is in the upper half of the curve order.
 */
export function recoverAuthority(authorization: Authorization): Uint8Array | undefined {
  const { chainId, address, nonce, s } = authorization;
  if (integerOf(s) > HALF_CURVE_ORDER) return undefined;
  return recover(encode(AUTHORIZATION_MAGIC, [chainId, fromHex(address), nonce]), authorization);
}

function recover(message: Uint8Array, { parity, r, s }: Signature): Uint8Array | undefined {
  if ((parity !== 0n && parity !== 1n) || r.length > 32 || s.length > 32) return undefined;
  const signature = new Uint8Array(64);
  signature.set(r, 32 - r.length);
  signature.set(s, 64 - s.length);
  try {
    return secp256k1.ecdsaRecover(signature, Number(parity), keccak_256(message));
  } catch {
    return undefined;
  }
}

function authorizationOf(entry: Field): Authorization {
  const [chainId, address, nonce, parity, r, s] = list(entry);
  if (bytes(address).length !== 20) throw new TypeError('Expected an address');
  const signature = { parity: integerOf(parity), r: bytes(r), s: bytes(s) };
  return { chainId: integerOf(chainId), address: hex(bytes(address)), nonce: integerOf(nonce), ...signature };
}

function integerOf(field: Field | undefined): bigint {
  return BigInt(`0x0${hex(bytes(field)).slice(2)}`);
}

export function encode(type: number, fields: (Field | bigint)[]): Uint8Array {
  const encoded = RLP.encode(fields);
  return type === 0 ? encoded : Buffer.concat([Uint8Array.of(type), encoded]);
}

function bytes(field: Field | undefined): Uint8Array {
  if (field instanceof Uint8Array) return field;
  throw new TypeError('Expected an RLP string');
}

function list(field: Field | undefined): Field[] {
  if (Array.isArray(field)) return field;
  throw new TypeError('Expected an RLP list');
}
