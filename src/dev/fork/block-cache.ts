import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import { type MirrorReader, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import { readBlock } from '../../remote-state/remote-block.js';
import { DiskCache } from './disk-cache.js';

const HASH_KEY = 'block-hash';

interface Options {
  address: MirrorAddress;
  block: number;
  /** The folder that holds the caches of all forks. */
  cacheFolder: string;
  warn: (message: string) => void;
}

interface BlockCache {
  cache: DiskCache;
  /**
   * Reads from the mirror on a cache miss. Its requests fail if the block's hash has changed since the block was
   * cached.
   */
  reader: MirrorReader;
  /** Whether `reader` has found that the block's hash has changed, which means that the remote network was reset. */
  isStale: () => boolean;
}

/**
 * Opens the disk cache for one block of one mirror.
 *
 * Test networks are reset from time to time, and the same URL and block number then name a different block. So the
 * block's hash is saved under its number, and all other entries go into a folder that is named after the hash. Nodes
 * that share the cache therefore never mix two chains, even if one node started before the reset and another after it.
 *
 * A saved hash is compared with the mirror's just before the first request, so that a run which finds everything in the
 * cache makes no request.
 */
export async function openBlockCache(reader: MirrorReader, options: Options): Promise<BlockCache> {
  const { address, block, cacheFolder, warn } = options;
  const byNumber = new DiskCache(join(cacheFolder, folderOf(address), String(block)), warn);
  const savedHash = await byNumber.get(HASH_KEY);
  const hash = savedHash ?? (await readBlock(reader, block)).hash;
  const cache = byNumber.subfolder(digestOf(hash));
  if (savedHash === undefined) {
    await byNumber.set(HASH_KEY, hash);
    return { cache, reader, isStale: () => false };
  }

  let isStale = false;
  const compareHashes = async (): Promise<void> => {
    if ((await reader.get(`blocks/${block}`))?.includes(hash)) return;
    isStale = true;
    // Delete the saved hash and all entries under it. But if another node has already saved the new chain's hash,
    // delete only the old chain's entries.
    await ((await byNumber.get(HASH_KEY)) === hash ? byNumber : cache).clear();
    throw new RemoteUnavailable(
      `the remote network no longer has the block ${block} that was cached, so it has probably been reset. ` +
        'The cache has been deleted: restart or reset this node',
    );
  };
  let comparison: Promise<void> | undefined;
  const checked = (): Promise<void> =>
    (comparison ??= compareHashes().catch((error: unknown) => {
      comparison = undefined;
      throw error;
    }));
  const guarded: MirrorReader = {
    get: (path) => checked().then(() => reader.get(path)),
    post: (path, body) => checked().then(() => reader.post(path, body)),
  };
  return { cache, reader: guarded, isStale: () => isStale };
}

/**
 * Names a mirror's cache folder. A provider may select the network by the URL's path or query string, so both are part
 * of the name. They are hashed, because they may hold an API key.
 */
function folderOf({ origin, basePath, query }: MirrorAddress): string {
  return `${new URL(origin).host.replace(/[^\w.-]/g, '_')}-${digestOf(`${origin}${basePath}${query}`)}`;
}

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}
