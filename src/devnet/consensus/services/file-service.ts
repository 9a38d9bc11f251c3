import type { proto } from '@hiero-ledger/proto';
import type { Extras } from '../../../engine/fee-table.js';
import { fromHex } from '../../../engine/formats/encoding.js';
import { countKeys } from '../../../engine/formats/keys.js';
import { copyOf, fileNum, fromLong } from '../../../engine/formats/protobuf.js';
import { secondsNow } from '../../../engine/operations/attributes.js';
import { appendToFile, createFile, deleteFile, updateFile } from '../../../engine/operations/files.js';
import { ensureWellFormed, type Operation } from '../../../engine/operations/operation.js';
import type { Draft } from '../../../engine/state/draft.js';
import { fileKey } from '../../../engine/state/file.js';
import type { Status } from '../../../engine/status.js';
import { operation, type TransactionType } from './transaction-type.js';

function sentAtSeconds(op: Operation, { transactionID }: proto.ITransactionBody): bigint {
  const validStart = transactionID?.transactionValidStart;
  return validStart ? fromLong(validStart.seconds) : secondsNow(op);
}

function create(op: Operation, body: proto.IFileCreateTransactionBody, transaction: proto.ITransactionBody): void {
  const { contents, keys, memo, expirationTime, shardID, realmID } = body;
  ensureWellFormed(expirationTime, 'INVALID_EXPIRATION_TIME');
  // The devnet has only shard 0 and realm 0.
  ensureWellFormed(fromLong(shardID?.shardNum) === 0n && fromLong(realmID?.realmNum) === 0n, 'NOT_SUPPORTED');
  const fields = {
    contents: copyOf(contents),
    keys: keys?.keys ?? [],
    memo: memo ?? '',
    expirySeconds: fromLong(expirationTime.seconds),
  };
  createFile(op, fields, sentAtSeconds(op, transaction));
}

function update(op: Operation, body: proto.IFileUpdateTransactionBody, transaction: proto.ITransactionBody): void {
  const { contents, keys, memo, expirationTime } = body;
  const changes = {
    contents: contents?.length ? copyOf(contents) : undefined,
    keys: keys ? (keys.keys ?? []) : undefined,
    memo: memo ? (memo.value ?? '') : undefined,
    expirySeconds: expirationTime ? fromLong(expirationTime.seconds) : undefined,
  };
  updateFile(op, targetOf(body), changes, sentAtSeconds(op, transaction));
}

function targetOf({ fileID }: proto.IFileDeleteTransactionBody): number {
  ensureWellFormed(fileID, 'INVALID_FILE_ID');
  return fileNum(fileID);
}

function extrasOf({ keys, contents }: Pick<proto.IFileCreateTransactionBody, 'keys' | 'contents'>): Extras {
  return { KEYS: countKeys(...(keys?.keys ?? [])), STATE_BYTES: contents?.length };
}

const FILE_CHANGES = [
  operation(['fileUpdate', 'FILEUPDATE', 'FileService/updateFile'], update, extrasOf),
  operation(
    ['fileAppend', 'FILEAPPEND', 'FileService/appendContent'],
    (op, body) => appendToFile(op, targetOf(body), copyOf(body.contents)),
    extrasOf,
  ),
  operation(['fileDelete', 'FILEDELETE', 'FileService/deleteFile'], (op, body) => deleteFile(op, targetOf(body))),
];

function changedFile({ fileUpdate, fileAppend, fileDelete }: proto.ITransactionBody, draft: Draft): number | undefined {
  return draft.row(fileKey(fileNum((fileUpdate ?? fileAppend ?? fileDelete)?.fileID)))?.num;
}

export const FILE_SERVICE: TransactionType[] = [
  operation(['fileCreate', 'FILECREATE', 'FileService/createFile'], create, extrasOf),
  ...FILE_CHANGES.map((type) => ({ ...type, subject: changedFile })),
];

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
