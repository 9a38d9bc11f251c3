import type { proto } from '@hiero-ledger/proto';
import { fromHex } from '../../../engine/formats/encoding.js';
import { decodeKey, encodeKey } from '../../../engine/formats/keys.js';
import { fileNum, fromTimestamp } from '../../../engine/formats/protobuf.js';
import type { Draft } from '../../../engine/state/draft.js';
import { fileKey, type HederaFile, sizeOf } from '../../../engine/state/file.js';
import { expiryAfter } from '../../../engine/state/state.js';
import type { Status } from '../../../engine/status.js';
import type { Handling, Outcome } from '../handling.js';

const MAX_FILE_BYTES = 1024 * 1024;

export function createFile({ draft, envelope }: Handling, body: proto.IFileCreateTransactionBody): Outcome {
  const keys = body.keys?.keys ?? [];
  if (!keys.every((key) => envelope.signatures.satisfy(key))) return { status: 'INVALID_SIGNATURE' };
  const num = draft.takeNum();
  draft.put(fileKey(num), {
    num,
    chunks: [Uint8Array.from(body.contents ?? [])],
    keys: keys.map(encodeKey),
    memo: body.memo ?? '',
    expiresAt: body.expirationTime ? fromTimestamp(body.expirationTime) : expiryAfter(draft.at),
    deleted: false,
  });
  return { status: 'SUCCESS', entity: num };
}

export function appendToFile(handling: Handling, body: proto.IFileAppendTransactionBody): Outcome {
  return changeFile(handling, fileNum(body.fileID), 'every', (file) => {
    const longer = { ...file, chunks: [...file.chunks, Uint8Array.from(body.contents ?? [])] };
    return sizeOf(longer) > MAX_FILE_BYTES ? 'MAX_FILE_SIZE_EXCEEDED' : longer;
  });
}

export function deleteFile(handling: Handling, body: proto.IFileDeleteTransactionBody): Outcome {
  return changeFile(handling, fileNum(body.fileID), 'some', (file) => ({ ...file, chunks: [], deleted: true }));
}

/**
 * Reads a file that is stored on Hedera, and decodes its contents from hex. Large init code and call data are uploaded
 * to such files.
 */
export function hexContentsOf(draft: Draft, id: proto.IFileID, notHex: Status): Uint8Array | Status {
  const file = draft.row(fileKey(fileNum(id)));
  if (!file) return 'INVALID_FILE_ID';
  if (file.deleted) return 'FILE_DELETED';
  const text = Buffer.concat(file.chunks).toString('latin1').replace(/^0x/, '');
  if (text === '') return 'CONTRACT_FILE_EMPTY';
  return text.length % 2 !== 0 || /[^\da-f]/i.test(text) ? notHex : new Uint8Array(fromHex(text));
}

function changeFile(
  { draft, envelope }: Handling,
  num: number,
  signers: 'every' | 'some',
  change: (file: HederaFile) => HederaFile | Status,
): Outcome {
  const file = draft.row(fileKey(num));
  if (!file) return { status: 'INVALID_FILE_ID' };
  if (file.keys.length === 0) return { status: 'UNAUTHORIZED', entity: num };
  if (!file.keys[signers]((key) => envelope.signatures.satisfy(decodeKey(key))))
    return { status: 'INVALID_SIGNATURE', entity: num };
  const changed = file.deleted ? 'FILE_DELETED' : change(file);
  if (typeof changed === 'string') return { status: changed, entity: num };
  draft.put(fileKey(num), changed);
  return { status: 'SUCCESS', entity: num };
}
