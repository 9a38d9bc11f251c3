import { keccak_256 } from '@noble/hashes/sha3.js';
import { decode, encode, from, type Parameter } from 'ox/AbiParameters';
import { fromHex, hex } from '../formats/encoding.js';
import { Halted, type Method, ZERO_ADDRESS } from './system-call.js';

const selectorOf = (signature: string): string => hex(keccak_256(Buffer.from(signature)).subarray(0, 4));

const typesOf = (list: string): readonly Parameter[] => (list === '' ? [] : from(list));

/** Looks up methods by selector. Selectors are computed lazily, on the first lookup. */
export class MethodTable {
  #bySelector?: Map<string, Method>;

  constructor(readonly methods: Method[]) {}

  find(input: Uint8Array): Method | undefined {
    this.#bySelector ??= new Map(this.methods.map((method) => [selectorOf(method.signature), method]));
    return this.#bySelector.get(hex(input.subarray(0, 4)));
  }
}

function withBigInts(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withBigInts);
  return typeof value === 'number' ? BigInt(value) : value;
}

/**
 * ABI-decodes a call's arguments, and halts if they are invalid. Tuples become arrays, integers become bigints,
 * addresses are lower case, and bytes are hex strings.
 */
export function decodeArguments(list: string, data: Uint8Array): unknown[] {
  const types = typesOf(list);
  if (types.length === 0) return [];
  try {
    const values = decode(types, data);
    // Hedera rejects a number that is out of range for its type, and any bytes after the last argument. The ox library
    // checks neither when it decodes. Encoding the values again checks the ranges, and gives the expected length.
    if (fromHex(encode(types, values)).length === data.length) return values.map(withBigInts);
  } catch {
    // Malformed data halts the call below.
  }
  throw new Halted();
}

export function encodeResults(list: string, values: unknown[]): Uint8Array {
  return new Uint8Array(fromHex(encode(typesOf(list), values)));
}

/** Returns Solidity's default (zero) value for each type in the list. */
export function zerosOf(list: string): unknown[] {
  const zeroOf = (parameter: Parameter): unknown => {
    if (parameter.type.endsWith('[]')) return [];
    if ('components' in parameter) return parameter.components.map(zeroOf);
    return { address: ZERO_ADDRESS, bool: false, bytes: '0x', string: '' }[parameter.type] ?? 0n;
  };
  return typesOf(list).map(zeroOf);
}
