import type { proto } from '@hiero-ledger/proto';
import { max, NANOS_PER_SECOND } from '../formats/encoding.js';
import { decodeKey, encodeKey, isValidKey } from '../formats/keys.js';
import { fileKey, type HederaFile, sizeOf } from '../state/file.js';
import { SYSTEM_ADMIN, TREASURY } from '../state/state.js';
import { checkExpiry, checkMemo, isRenewalPeriod, secondsNow } from './attributes.js';
import { ensure, type Operation } from './operation.js';

const MAX_FILE_BYTES = 1024 * 1024;
/** The files that configure a Hedera network, such as its exchange rates. The last ten hold software upgrades. */
const SYSTEM_FILES = [101, 102, 111, 112, 113, 121, 122, 123, 150, 151, 152, 153, 154, 155, 156, 157, 158, 159];

interface FileFields {
  contents: Uint8Array;
  keys: proto.IKey[];
  memo: string;
  expirySeconds: bigint;
}

export function createFile(
  op: Operation,
  { contents, keys, memo, expirySeconds }: FileFields,
  sentAtSeconds: bigint,
): void {
  requireKeys(op, keys);
  // The SDK computes a file's expiry time from the real clock. On a fork of an old block, the network's clock is far
  // behind, so that expiry time would be refused as too distant. Subtract the difference between the two clocks, which
  // is 0 on a real network.
  const behindSeconds = max(sentAtSeconds - secondsNow(op), 0n);
  checkExpiry(op, expirySeconds - behindSeconds, 'AUTORENEW_DURATION_NOT_IN_RANGE');
  checkMemo(memo);
  const num = op.draft.takeNum();
  store(op, {
    num,
    chunks: [contents],
    keys: keys.map(encodeKey),
    memo,
    expiresAt: expirySeconds * NANOS_PER_SECOND,
    deleted: false,
  });
}

export function appendToFile(op: Operation, num: number, contents: Uint8Array): void {
  const file = userFile(op, num);
  requireKeys(op, file.keys.map(decodeKey));
  ensure(file.keys.length > 0, 'UNAUTHORIZED');
  ensure(!file.deleted, 'FILE_DELETED');
  store(op, { ...file, chunks: [...file.chunks, contents] });
}

/**
 * Changes the given fields of a file. Anyone may extend a file's life, but any other change needs all of the file's
 * keys, and all of the new keys. A new expiry time must be 30 to 92 days after `sentAtSeconds`.
 */
export function updateFile(op: Operation, num: number, changes: Partial<FileFields>, sentAtSeconds: bigint): void {
  const { contents, keys, memo, expirySeconds } = changes;
  const file = userFile(op, num);
  const needsKeys = contents !== undefined || keys !== undefined || memo !== undefined;
  requireKeys(op, needsKeys ? [...file.keys.map(decodeKey), ...(keys ?? [])] : []);
  ensure(!file.deleted, 'FILE_DELETED');
  ensure(!needsKeys || file.keys.length > 0, 'UNAUTHORIZED');
  checkMemo(memo);
  if (expirySeconds !== undefined) {
    ensure(isRenewalPeriod(expirySeconds - sentAtSeconds), 'AUTORENEW_DURATION_NOT_IN_RANGE');
  }
  store(op, {
    ...file,
    chunks: contents ? [contents] : file.chunks,
    keys: keys?.map(encodeKey) ?? file.keys,
    memo: memo ?? file.memo,
    // Hedera accepts an earlier expiry time for a file, but keeps the later one.
    expiresAt: max(file.expiresAt, (expirySeconds ?? 0n) * NANOS_PER_SECOND),
  });
}

/** Deletes a file. Unlike other changes, this needs only one of the file's keys. */
export function deleteFile(op: Operation, num: number): void {
  ensure(!SYSTEM_FILES.includes(num), 'ENTITY_NOT_ALLOWED_TO_DELETE');
  const file = userFile(op, num);
  ensure(file.keys.length > 0, 'UNAUTHORIZED');
  op.requireKey({ thresholdKey: { threshold: 1, keys: { keys: file.keys.map(decodeKey) } } });
  ensure(!file.deleted, 'FILE_DELETED');
  store(op, { ...file, chunks: [], deleted: true });
}

/**
 * Returns a file that a user has created. On Hedera, the network's administrators can also change a system file. That
 * counts as node administration, which the devnet does not support.
 */
function userFile({ draft, authority }: Operation, num: number): HederaFile {
  const isAdministrator = authority.payer === TREASURY || authority.payer === SYSTEM_ADMIN;
  ensure(!SYSTEM_FILES.includes(num), isAdministrator ? 'NOT_SUPPORTED' : 'AUTHORIZATION_FAILED');
  const file = draft.row(fileKey(num));
  ensure(file, 'INVALID_FILE_ID');
  return file;
}

/** Requires the signature of each key. As on Hedera, a malformed key is skipped, because it could never sign. */
function requireKeys(op: Operation, keys: proto.IKey[]): void {
  op.requireAll(keys.map((key) => !isValidKey(key) || op.hasKey(key)));
}

function store(op: Operation, file: HederaFile): void {
  ensure(sizeOf(file) <= MAX_FILE_BYTES, 'MAX_FILE_SIZE_EXCEEDED');
  op.draft.put(fileKey(file.num), file);
  op.effects.entity = file.num;
}
