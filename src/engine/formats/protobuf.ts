// This folder converts between Hedera's formats and plain values. This file handles protobuf ids, numbers and
// timestamps, `encoding.ts` handles hex, addresses and entity ids as text, and `keys.ts` handles Hedera keys.

import type { proto } from '@hiero-ledger/proto';
import Long from 'long';
import { type EntityRef, hex, NANOS_PER_SECOND, refOfAddress } from './encoding.js';

/**
 * The `Long` type of the protobuf package. That package loads `long` through CommonJS, so TypeScript sees its `Long` as
 * a different class from the one that this file imports.
 */
type WireLong = NonNullable<proto.IAccountID['accountNum']>;
type Int64 = WireLong | null | undefined;

export function fromLong(value: Int64): bigint {
  return BigInt(value?.toString() ?? 0);
}

/** Reads an unsigned field as a real node does. The node treats it as signed, so a very large value is negative. */
export function fromSignedLong(value: Int64): bigint {
  return BigInt.asIntN(64, fromLong(value));
}

export function toLong(value: bigint | number): WireLong {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- see WireLong
  return Long.fromString(value.toString());
}

/** Returns the entity number of a protobuf id, or -1 if the id is missing or is in a shard or realm other than 0. */
export function numOf(id: { shardNum?: Int64; realmNum?: Int64 } | null | undefined, num: Int64): number {
  return id && fromLong(id.shardNum) === 0n && fromLong(id.realmNum) === 0n ? Number(fromLong(num)) : -1;
}

export function accountRef(id: proto.IAccountID | null | undefined): EntityRef {
  if (!id?.alias?.length) return numOf(id, id?.accountNum);
  return id.alias.length === 20 ? refOfAddress(hex(id.alias)) : hex(id.alias);
}

/**
 * Returns the number of an account id, or -1 if the id is an alias. Most fields need this instead of `accountRef`,
 * because Hedera resolves aliases only in a few places, such as transfers.
 */
export function plainAccountNum(id: proto.IAccountID | null | undefined): number {
  return id?.alias?.length ? -1 : numOf(id, id?.accountNum);
}

export function contractRef(id: proto.IContractID | null | undefined): EntityRef {
  return id?.evmAddress?.length === 20 ? refOfAddress(hex(id.evmAddress)) : numOf(id, id?.contractNum);
}

/** Returns the number of a protobuf token id, or -1 if the id cannot name a token. The id 0.0.0 also gives -1. */
export function tokenNum(id: proto.ITokenID | null | undefined): number {
  return numOf(id, id?.tokenNum) || -1;
}

export function toContractId(num: number): proto.IContractID {
  return { contractNum: toLong(num) };
}

export function toTokenId(num: number): proto.ITokenID {
  return { tokenNum: toLong(num) };
}

export function fileNum(id: proto.IFileID | null | undefined): number {
  return numOf(id, id?.fileNum);
}

export function toAccountId(num: number): proto.IAccountID {
  return { shardNum: toLong(0), realmNum: toLong(0), accountNum: toLong(num) };
}

export function fromTimestamp(timestamp: proto.ITimestamp): bigint {
  return fromLong(timestamp.seconds) * NANOS_PER_SECOND + BigInt(timestamp.nanos ?? 0);
}

export function toTimestamp(nanos: bigint): proto.ITimestamp {
  return { seconds: toLong(nanos / NANOS_PER_SECOND), nanos: Number(nanos % NANOS_PER_SECOND) };
}

/**
 * Decoded byte fields share their memory with the request buffer. Copy them so that the ledger does not retain the
 * whole request.
 */
export function copyOf(bytes?: Uint8Array | null): Uint8Array {
  return Uint8Array.from(bytes ?? []);
}
