import { RLP, type Input, type NestedUint8Array } from '@ethereumjs/rlp';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { fromHex, toHex } from './hex.js';

interface AccessListEntry {
  address: string;
  storageKeys: string[];
}

interface Authorization {
  chainId: bigint;
  address: string;
  nonce: bigint;
  yParity: bigint;
  r: bigint;
  s: bigint;
}

/** A signed Ethereum transaction. Amounts are in weibar (Hedera's wei), and hex is lower case with 0x. */
export interface TransactionFields {
  type: 0 | 1 | 2 | 4;
  /** The chain that the transaction was signed for. Null in a legacy transaction without replay protection. */
  chainId: bigint | null;
  nonce: bigint;
  /** The most that the sender will pay per unit of gas: `gasPrice` in types 0 and 1, `maxFeePerGas` in later types. */
  offer: bigint;
  /** The EIP-1559 priority fee. Zero in types 0 and 1, which have no such field. */
  maxPriorityFeePerGas: bigint;
  gasLimit: bigint;
  to: string | null;
  value: bigint;
  data: string;
  accessList: AccessListEntry[];
  authorizationList: Authorization[];
  /** The signature's y-parity (0 or 1). A legacy transaction adds 27 to it, or 35 + 2 × the chain id (EIP-155). */
  v: bigint;
  r: bigint;
  s: bigint;
}

export type UnsignedFields = Omit<TransactionFields, 'v' | 'r' | 's'>;

/** Thrown when bytes cannot be decoded as a transaction. The message is meant to be shown to the sender. */
export class MalformedTransaction extends Error {}

type Item = Uint8Array | NestedUint8Array | undefined;
type Field = Exclude<keyof TransactionFields, 'type' | 'v' | 'r' | 's'>;

const CALL_FIELDS = ['gasLimit', 'to', 'value', 'data'] as const;
/** The fields of each transaction type in RLP order, without the signature. */
const LAYOUTS: Record<TransactionFields['type'], readonly Field[]> = {
  0: ['nonce', 'offer', ...CALL_FIELDS],
  1: ['chainId', 'nonce', 'offer', ...CALL_FIELDS, 'accessList'],
  2: ['chainId', 'nonce', 'maxPriorityFeePerGas', 'offer', ...CALL_FIELDS, 'accessList'],
  4: ['chainId', 'nonce', 'maxPriorityFeePerGas', 'offer', ...CALL_FIELDS, 'accessList', 'authorizationList'],
};

function encodeField(fields: UnsignedFields, name: Field): Input {
  switch (name) {
    case 'to':
    case 'data':
      return fromHex(fields[name] ?? '0x');
    case 'accessList':
      return fields.accessList.map(({ address, storageKeys }) => [address, storageKeys]);
    case 'authorizationList':
      return fields.authorizationList.map((a) => [a.chainId, a.address, a.nonce, a.yParity, a.r, a.s]);
    default:
      return fields[name] ?? 0n;
  }
}

function encode(fields: UnsignedFields, tail: bigint[]): Uint8Array {
  const body = RLP.encode([...LAYOUTS[fields.type].map((name) => encodeField(fields, name)), ...tail]);
  return fields.type === 0 ? body : Buffer.concat([Buffer.of(fields.type), body]);
}

/** Serialises a signed transaction. The Keccak-256 hash of the result is the transaction hash. */
export function encodeTransaction(fields: TransactionFields): Uint8Array {
  return encode(fields, [fields.v, fields.r, fields.s]);
}

export function keccak256(bytes: Uint8Array): string {
  return toHex(keccak_256(bytes));
}

export function addressOfPublicKey(publicKey: Uint8Array): string {
  return toHex(keccak_256(secp256k1.publicKeyConvert(publicKey, false).subarray(1)).subarray(12));
}

/**
 * Returns the hash that the sender signs. For a legacy transaction with replay protection (EIP-155), the chain id and
 * two zeros are encoded in place of `v`, `r` and `s`.
 */
function signingHash(fields: UnsignedFields): Uint8Array {
  const { type, chainId } = fields;
  return keccak_256(encode(fields, type === 0 && chainId !== null ? [chainId, 0n, 0n] : []));
}

/** Returns the number that is added to the signature's y-parity to form `v`. It is zero in typed transactions. */
export function vOffset({ type, chainId }: UnsignedFields): bigint {
  if (type !== 0) return 0n;
  return chainId === null ? 27n : 35n + 2n * chainId;
}

export function signFields(unsigned: UnsignedFields, secret: Uint8Array): TransactionFields {
  const { signature, recid } = secp256k1.ecdsaSign(signingHash(unsigned), secret);
  const half = (start: number): bigint => BigInt(toHex(signature.subarray(start, start + 32)));
  return { ...unsigned, v: BigInt(recid) + vOffset(unsigned), r: half(0), s: half(32) };
}

/** Recovers the signer's address. Returns undefined if the signature is invalid. */
export function recoverSender(fields: TransactionFields): string | undefined {
  const { v, r, s } = fields;
  const parity = v - vOffset(fields);
  if (parity !== 0n && parity !== 1n) return undefined;
  const digest = signingHash(fields);
  const signature = Buffer.from([r, s].map((half) => half.toString(16).padStart(64, '0')).join(''), 'hex');
  try {
    return addressOfPublicKey(secp256k1.ecdsaRecover(signature, Number(parity), digest, false));
  } catch {
    return undefined;
  }
}

function listOf(item: Item, name: string, length?: number): NestedUint8Array {
  if (!Array.isArray(item)) throw new MalformedTransaction(`rlp: expected a list for ${name}`);
  if (length !== undefined && item.length !== length) {
    throw new MalformedTransaction(`rlp: too ${item.length < length ? 'few' : 'many'} elements for ${name}`);
  }
  return item;
}

function hexOf(item: Item, name: string, sizes?: number[]): string {
  if (!(item instanceof Uint8Array)) throw new MalformedTransaction(`rlp: expected bytes for ${name}`);
  if (sizes && !sizes.includes(item.length)) throw new MalformedTransaction(`rlp: wrong length for ${name}`);
  return toHex(item);
}

function integerOf(item: Item, name: string, maxBytes = 32): bigint {
  const hex = hexOf(item, name);
  if (hex.startsWith('0x00'))
    throw new MalformedTransaction(`rlp: non-canonical integer (leading zero bytes) for ${name}`);
  if (hex.length > 2 + 2 * maxBytes) throw new MalformedTransaction(`rlp: input string too long for ${name}`);
  return hex === '0x' ? 0n : BigInt(hex);
}

function accessListEntryOf(item: Item): AccessListEntry {
  const [address, keys] = listOf(item, 'accessList', 2);
  return {
    address: hexOf(address, 'accessList', [20]),
    storageKeys: listOf(keys, 'storageKeys').map((key) => hexOf(key, 'storageKeys', [32])),
  };
}

function authorizationOf(item: Item): Authorization {
  const name = 'authorizationList';
  const [chainId, address, nonce, yParity, r, s] = listOf(item, name, 6);
  return {
    chainId: integerOf(chainId, name),
    address: hexOf(address, name, [20]),
    nonce: integerOf(nonce, name, 8),
    yParity: integerOf(yParity, name, 1),
    r: integerOf(r, name),
    s: integerOf(s, name),
  };
}

function decodeRlp(bytes: Uint8Array): Item {
  try {
    return RLP.decode(bytes);
  } catch (error) {
    throw new MalformedTransaction('rlp: the bytes are not a well-formed transaction', { cause: error });
  }
}

/**
 * Decodes a signed transaction, or throws MalformedTransaction. Only the canonical encoding is accepted, because a
 * second encoding would give the same transaction a second hash.
 */
export function decodeTransaction(bytes: Uint8Array): TransactionFields {
  const [first] = bytes;
  if (first === undefined) throw new MalformedTransaction('typed transaction too short');
  const type = first > 0x7f ? 0 : ([1, 2, 4] as const).find((known) => known === first);
  if (type === undefined) throw new MalformedTransaction('transaction type not supported');

  const layout = LAYOUTS[type];
  const items = listOf(decodeRlp(type === 0 ? bytes : bytes.subarray(1)), 'the transaction', layout.length + 3);
  const item = (name: Field): Item => items[layout.indexOf(name)];
  const v = integerOf(items.at(-3), 'v');
  const legacyChainId = v >= 35n ? (v - 35n) / 2n : null;
  const to = hexOf(item('to'), 'to', [0, 20]);

  const fields: TransactionFields = {
    type,
    chainId: type === 0 ? legacyChainId : integerOf(item('chainId'), 'chainId'),
    nonce: integerOf(item('nonce'), 'nonce', 8),
    offer: integerOf(item('offer'), 'the gas price'),
    maxPriorityFeePerGas: type < 2 ? 0n : integerOf(item('maxPriorityFeePerGas'), 'maxPriorityFeePerGas'),
    gasLimit: integerOf(item('gasLimit'), 'gas', 8),
    to: to === '0x' ? null : to,
    value: integerOf(item('value'), 'value'),
    data: hexOf(item('data'), 'input'),
    accessList: type === 0 ? [] : listOf(item('accessList'), 'accessList').map(accessListEntryOf),
    authorizationList: type === 4 ? listOf(item('authorizationList'), 'authorizationList').map(authorizationOf) : [],
    v,
    r: integerOf(items.at(-2), 'r'),
    s: integerOf(items.at(-1), 's'),
  };
  if (Buffer.compare(encodeTransaction(fields), bytes) !== 0)
    throw new MalformedTransaction('rlp: non-canonical size information');
  return fields;
}
