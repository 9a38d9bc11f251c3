import type { proto } from '@hiero-ledger/proto';
import { decodeKey } from '../../../engine/formats/keys.js';
import { fileNum, toLong, toTimestamp } from '../../../engine/formats/protobuf.js';
import { fileKey, type HederaFile, sizeOf } from '../../../engine/state/file.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import type { Status } from '../../../engine/status.js';
import { LOCAL_LEDGER_ID, type NodeView, type QueryMethod, usualCost } from './query-method.js';
import { systemFile } from './system-files.js';

function fileOf(id: proto.IFileID | null | undefined, view: NodeView): HederaFile | undefined {
  return systemFile(fileNum(id), view) ?? view.ledger.state.tables.row(fileKey(fileNum(id)), END_OF_TIME);
}

type NotFound = Status | { failure: Status };

/** A node looks for the file only when it answers. So asking for the cost of a query about an unknown file succeeds. */
function notFound(id: proto.IFileID | null | undefined): NotFound {
  return id ? { failure: 'INVALID_FILE_ID' } : 'INVALID_FILE_ID';
}

export const FILE_QUERIES: QueryMethod[] = [
  {
    path: 'FileService/getFileInfo',
    request: 'fileGetInfo',
    response: 'fileGetInfo',
    cost: usualCost,
    answer({ fileGetInfo: query }, view): proto.IFileGetInfoResponse | NotFound {
      const file = fileOf(query?.fileID, view);
      if (!file) return notFound(query?.fileID);
      const { expiresAt, deleted, keys, memo } = file;
      const facts = { size: toLong(sizeOf(file)), expirationTime: toTimestamp(expiresAt), deleted, memo };
      return {
        fileInfo: { ...facts, fileID: query?.fileID, keys: { keys: keys.map(decodeKey) }, ledgerId: LOCAL_LEDGER_ID },
      };
    },
  },
  {
    path: 'FileService/getFileContent',
    request: 'fileGetContents',
    response: 'fileGetContents',
    cost(prices, { fileGetContents: query }, { state }) {
      const file = state.tables.row(fileKey(fileNum(query?.fileID)), END_OF_TIME);
      return prices.query('fileContents', { PROCESSING_BYTES: file && sizeOf(file) });
    },
    answer({ fileGetContents: query }, view): proto.IFileGetContentsResponse | NotFound {
      const file = fileOf(query?.fileID, view);
      return file
        ? { fileContents: { fileID: query?.fileID, contents: Buffer.concat(file.chunks) } }
        : notFound(query?.fileID);
    },
  },
];
