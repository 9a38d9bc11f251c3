import { RLP, type NestedUint8Array } from '@ethereumjs/rlp';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { hex } from './encoding.js';

export const BASE_GAS = 21_000n;
export const MAX_GAS = 15_000_000n;
export const MAX_CALL_DATA_BYTES = 131_072;

/** The RLP fields of types 0, 1 and 2. `offer` is the gas price, or for type 2 the fee cap. */
const LAYOUTS = [
  ['nonce', 'offer', 'gasLimit', 'to', 'value', 'data', 'v', 'r', 's'],
  ['chainId', 'nonce', 'offer', 'gasLimit', 'to', 'value', 'data', 'accessList', 'v', 'r', 's'],
  ['chainId', 'nonce', 'tip', 'offer', 'gasLimit', 'to', 'value', 'data', 'accessList', 'v', 'r', 's'],
];

type Field = Uint8Array | NestedUint8Array;

export interface EthereumTransaction {
  type: number;
  hash: string;
  /** Absent without replay protection. */
  chainId?: bigint;
  nonce: bigint;
  offerWeibars: bigint;
  tipWeibars: bigint;
  gasLimit: bigint;
  to?: string;
  valueWeibars: bigint;
  data: Uint8Array;
  accessList: { address: string; storageKeys: string[] }[];
  v: bigint;
  r: Uint8Array;
  s: Uint8Array;
  fields: Field[];
}

/** Gives nothing for bytes that are not a transaction of type 0, 1 or 2. `callData` replaces the signed call data. */
export function decodeEthereum(raw: Uint8Array, callData?: Uint8Array): EthereumTransaction | undefined {
  const type = raw[0] === 1 || raw[0] === 2 ? raw[0] : 0;
  const layout = LAYOUTS[type] ?? [];
  try {
    const fields = list(RLP.decode(type === 0 ? raw : raw.subarray(1)));
    if (fields.length !== layout.length) return undefined;
    if (callData) fields[layout.indexOf('data')] = callData;
    const field = (name: string): Uint8Array => bytes(fields[layout.indexOf(name)] ?? new Uint8Array());
    const integer = (name: string): bigint => BigInt(`0x0${hex(field(name)).slice(2)}`);
    const [to, v] = [field('to'), integer('v')];
    if (to.length !== 0 && to.length !== 20) return undefined;
    const legacyChainId = v >= 35n ? (v - 35n) / 2n : undefined;
    return {
      type,
      hash: hex(keccak_256(callData ? encode(type, fields) : raw)),
      chainId: type === 0 ? legacyChainId : integer('chainId'),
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
      v,
      r: field('r'),
      s: field('s'),
      fields,
    };
  } catch {
    return undefined;
  }
}

/** The compressed public key that signed, if the signature is one. */
export function recoverSigner({ type, chainId, fields, v, r, s }: EthereumTransaction): Uint8Array | undefined {
  const protectedLegacy = type === 0 && chainId !== undefined;
  const parity = type === 0 ? v - (protectedLegacy ? 35n + 2n * chainId : 27n) : v;
  if ((parity !== 0n && parity !== 1n) || r.length > 32 || s.length > 32) return undefined;
  const signed = [...fields.slice(0, -3), ...(protectedLegacy ? [chainId, 0n, 0n] : [])];
  const signature = new Uint8Array(64);
  signature.set(r, 32 - r.length);
  signature.set(s, 64 - s.length);
  try {
    return secp256k1.ecdsaRecover(signature, Number(parity), keccak_256(encode(type, signed)));
  } catch {
    return undefined;
  }
}

export function callDataGas(data: Uint8Array): bigint {
  return BigInt(data.reduce((gas, byte) => gas + (byte === 0 ? 4 : 16), 0));
}

/** Unlike Ethereum's, it has no part for an access list. */
export function intrinsicGas({ to, data }: { to?: string; data: Uint8Array }): bigint {
  const creation = to === undefined ? 32_000 + 2 * Math.ceil(data.length / 32) : 0;
  return BASE_GAS + callDataGas(data) + BigInt(creation);
}

function encode(type: number, fields: (Field | bigint)[]): Uint8Array {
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
