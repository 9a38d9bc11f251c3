import { keccak_256 } from '@noble/hashes/sha3.js';
import * as z from 'zod';
import { readJson } from '../../config/values/formats.js';
import type { Method } from '../../methods/method.js';
import { address, bytes } from '../../methods/params.js';
import { invalidParams, refused } from '../../rpc/errors.js';
import { fromHex } from '../../rpc/hex.js';
import { signDigest, signMessage } from '../signing.js';
import { devMethod, type DevParts } from './dev-method.js';

const fields = z.array(z.object({ name: z.string(), type: z.string() }));
const struct = z.record(z.string(), z.unknown());

/** EIP-712 typed data, given as an object or, by most clients, as a JSON string. */
const typedData = z.preprocess(
  (value) => (typeof value === 'string' ? (readJson(value) ?? value) : value),
  z.object(
    { types: z.record(z.string(), fields), primaryType: z.string(), domain: struct, message: struct.default({}) },
    'expected EIP-712 typed data',
  ),
);

/** Computes the EIP-712 digest of typed data. */
async function digestOf({ types, primaryType, domain, message }: z.output<typeof typedData>): Promise<Uint8Array> {
  const { TypedDataEncoder } = await import('ethers/hash');
  const hashStruct = (name: string, value: Record<string, unknown>): string => {
    // ethers throws if it is given types that the struct does not use, so pass only the types reachable from `name`.
    const used = new Set([name]);
    for (const each of used) for (const { type } of types[each] ?? []) used.add(type.replace(/\[.*/, ''));
    return TypedDataEncoder.hashStruct(
      name,
      Object.fromEntries(Object.entries(types).filter(([key]) => used.has(key))),
      value,
    );
  };
  try {
    const separator = types.EIP712Domain ? hashStruct('EIP712Domain', domain) : TypedDataEncoder.hashDomain(domain);
    const body = primaryType === 'EIP712Domain' ? '0x' : hashStruct(primaryType, message);
    return keccak_256(Buffer.concat(['0x1901', separator, body].map(fromHex)));
  } catch (error) {
    const { shortMessage, message: text } = error as Error & { shortMessage?: string };
    throw invalidParams(`invalid typed data: ${shortMessage ?? text}`.slice(0, 300));
  }
}

export function signingMethods({ keys }: DevParts): Method[] {
  const keyOf = (account: string): string => {
    const key = keys.get(account);
    if (key === undefined) throw refused(`unknown account ${account}: it is not a test account`);
    return key;
  };
  return [
    devMethod(['eth_accounts'], { summary: 'The test accounts.', params: {}, handler: () => [...keys.keys()] }),
    devMethod(['eth_sign'], {
      summary: "Signs a message with a test account's key, under EIP-191's prefix.",
      params: { address, message: bytes },
      handler: (args) => signMessage(fromHex(args.message), keyOf(args.address)),
    }),
    devMethod(['personal_sign'], {
      summary: 'Signs as eth_sign does, and takes the message first.',
      params: { message: bytes, address, password: z.string().optional() },
      handler: (args) => signMessage(fromHex(args.message), keyOf(args.address)),
    }),
    devMethod(['eth_signTypedData_v4'], {
      summary: "Signs EIP-712 typed data with a test account's key.",
      params: { address, typedData },
      handler: async (args) => signDigest(await digestOf(args.typedData), keyOf(args.address)),
    }),
  ].flat();
}
