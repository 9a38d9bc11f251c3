import type { proto } from '@hiero-ledger/proto';
import { decodeKey } from '../../../engine/formats/keys.js';
import { fileNum, toLong, toTimestamp } from '../../../engine/formats/protobuf.js';
import { fileKey, sizeOf } from '../../../engine/state/file.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import type { Status } from '../../../engine/status.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';

export const FILE_QUERIES: QueryMethod[] = [
  {
    path: 'FileService/getFileInfo',
    request: 'fileGetInfo',
    response: 'fileGetInfo',
    cost: usualCost,
    answer({ fileGetInfo: query }, { ledger }): proto.IFileGetInfoResponse | Status {
      const file = ledger.state.tables.row(fileKey(fileNum(query?.fileID)), END_OF_TIME);
      if (!file) return 'INVALID_FILE_ID';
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
    answer({ fileGetContents: query }, { ledger }): proto.IFileGetContentsResponse | Status {
      const file = ledger.state.tables.row(fileKey(fileNum(query?.fileID)), END_OF_TIME);
      return file
        ? { fileContents: { fileID: query?.fileID, contents: Buffer.concat(file.chunks) } }
        : 'INVALID_FILE_ID';
    },
  },
];
