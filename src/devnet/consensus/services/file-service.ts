import type { proto } from '@hiero-ledger/proto';
import { fromHex } from '../../../engine/formats/encoding.js';
import { fileNum, fromTimestamp } from '../../../engine/formats/protobuf.js';
import type { Draft } from '../../../engine/state/draft.js';
import { expiryAfter, type HederaFile } from '../../../engine/state/state.js';
import type { Status } from '../../../engine/status.js';
import type { Handling, Outcome } from '../handling.js';

const MAX_FILE_BYTES = 1024 * 1024;

export function createFile({ draft, envelope }: Handling, body: proto.IFileCreateTransactionBody): Outcome {
  const keys = body.keys?.keys ?? [];
  if (!keys.every((key) => envelope.signatures.satisfy(key))) return { status: 'INVALID_SIGNATURE' };
  const num = draft.takeNum();
  draft.state.files.set(num, {
    contents: Buffer.from(body.contents ?? []),
    keys,
    memo: body.memo ?? '',
    expiresAt: body.expirationTime ? fromTimestamp(body.expirationTime) : expiryAfter(draft.at),
    deleted: false,
  });
  return { status: 'SUCCESS', entity: num };
}

export function appendToFile(handling: Handling, body: proto.IFileAppendTransactionBody): Outcome {
  return changeFile(handling, fileNum(body.fileID), 'every', (file) => {
    const contents = Buffer.concat([file.contents, body.contents ?? new Uint8Array()]);
    if (contents.length > MAX_FILE_BYTES) return 'MAX_FILE_SIZE_EXCEEDED';
    file.contents = contents;
    return 'SUCCESS';
  });
}

export function deleteFile(handling: Handling, body: proto.IFileDeleteTransactionBody): Outcome {
  return changeFile(handling, fileNum(body.fileID), 'some', (file) => {
    file.contents = Buffer.alloc(0);
    file.deleted = true;
    return 'SUCCESS';
  });
}

/**
 * Reads a file that is stored on Hedera, and decodes its contents from hex. Large init code and call data are uploaded
 * to such files.
 */
export function hexContentsOf({ state }: Draft, id: proto.IFileID, notHex: Status): Uint8Array | Status {
  const file = state.files.get(fileNum(id));
  if (!file) return 'INVALID_FILE_ID';
  if (file.deleted) return 'FILE_DELETED';
  const text = file.contents.toString('latin1').replace(/^0x/, '');
  if (text === '') return 'CONTRACT_FILE_EMPTY';
  return text.length % 2 !== 0 || /[^\da-f]/i.test(text) ? notHex : new Uint8Array(fromHex(text));
}

function changeFile(
  { draft, envelope }: Handling,
  num: number,
  signers: 'every' | 'some',
  change: (file: HederaFile) => Status,
): Outcome {
  const file = draft.state.files.get(num);
  if (!file) return { status: 'INVALID_FILE_ID' };
  if (file.keys.length === 0) return { status: 'UNAUTHORIZED', entity: num };
  if (!file.keys[signers]((key) => envelope.signatures.satisfy(key)))
    return { status: 'INVALID_SIGNATURE', entity: num };
  return { status: file.deleted ? 'FILE_DELETED' : change(file), entity: num };
}
