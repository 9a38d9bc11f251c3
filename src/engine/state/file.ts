import type { TableKey } from './table-key.js';

/** A file that is stored on Hedera. Large init code and call data are uploaded to such files. */
export interface HederaFile {
  num: number;
  /** The contents, in the pieces in which they were uploaded. All versions of the file share the pieces. */
  chunks: Uint8Array[];
  /** The keys that control the file, each encoded as protobuf. */
  keys: Uint8Array[];
  memo: string;
  expiresAt: bigint;
  deleted: boolean;
}

export const ALL_FILES = { table: 'files', group: 0 } as const;
export const fileKey = (file: number): TableKey<'files'> => ({ ...ALL_FILES, id: `${file}` });

export function sizeOf({ chunks }: HederaFile): number {
  return chunks.reduce((size, chunk) => size + chunk.length, 0);
}
