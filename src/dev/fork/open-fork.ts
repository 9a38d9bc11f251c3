// This folder connects a development node to the network that it forks. `http-reader.ts` reads from that network's
// mirror node, and `disk-cache.ts` keeps the answers between runs. `src/devnet/fork` builds the local chain on top.
// Of this folder, only `forker.ts` and `fork-errors.ts` are loaded in a node that does not fork.

import { createHash, randomInt } from 'node:crypto';
import { join } from 'node:path';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import { Fork } from '../../devnet/fork/fork.js';
import { type MirrorReader, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import { readBlock } from '../../remote-state/remote-block.js';
import { openRemoteState } from '../../remote-state/remote-state.js';
import { DiskCache } from './disk-cache.js';
import { HttpReader } from './http-reader.js';

interface ForkOptions {
  address: MirrorAddress;
  /** The block to fork at. Defaults to the network's newest block. */
  blockNumber?: number;
  /** The folder that holds the caches of all forks. If omitted, nothing is cached on disk. */
  cacheFolder?: string;
  warn: (message: string) => void;
}

/** Opens a fork. Makes no request if an earlier run has cached the same block of the same mirror. */
export async function openFork({ address, blockNumber, cacheFolder, warn }: ForkOptions): Promise<Fork> {
  const http = new HttpReader(address);
  try {
    const block = blockNumber ?? (await newestBlockNumber(http));
    const cache =
      cacheFolder === undefined ? undefined : new DiskCache(join(cacheFolder, folderOf(address), String(block)), warn);
    const { reader, isStale } = cache ? await guardCache(http, cache, block) : { reader: http, isStale: () => false };
    const state = await openRemoteState(reader, { block, cache });
    return new Fork(state, { origin: address.origin, reader, cache, isStale, close: () => http.close() });
  } catch (error) {
    await http.close();
    throw error;
  }
}

async function newestBlockNumber(reader: MirrorReader): Promise<number> {
  // A random bound that no block reaches changes the URL, so that a CDN cannot answer with an older block.
  const get = (path: string): Promise<string | undefined> =>
    reader.get(`${path}&block.number=lt:${randomInt(1e12, 1e13)}`);
  return (await readBlock({ get, post: (path, body) => reader.post(path, body) }, 'latest')).number;
}

/** Names a mirror's cache folder. The URL's path is hashed, because it may hold an API key. */
function folderOf({ origin, basePath }: MirrorAddress): string {
  const digest = createHash('sha256').update(`${origin}${basePath}`).digest('hex').slice(0, 8);
  return `${new URL(origin).host.replace(/[^\w.-]/g, '_')}-${digest}`;
}

/**
 * Returns a reader that never lets answers from two different chains into one cache. Test networks are reset from time
 * to time, and the same URL and block number then name a different block.
 *
 * The block's hash is compared with the cached hash just before the first request. A run that finds everything in the
 * cache therefore still makes no request.
 */
async function guardCache(
  reader: MirrorReader,
  cache: DiskCache,
  block: number,
): Promise<{ reader: MirrorReader; isStale: () => boolean }> {
  const key = 'block-hash';
  const cachedHash = await cache.get(key);
  if (cachedHash === undefined) {
    // Without the hash, there is no telling which chain any other entries came from.
    await cache.clear();
    await cache.set(key, (await readBlock(reader, block)).hash);
    return { reader, isStale: () => false };
  }

  let isStale = false;
  const compareHashes = async (): Promise<void> => {
    const body = await reader.get(`blocks/${block}`);
    if (body?.includes(cachedHash)) return;
    isStale = true;
    await cache.clear();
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
  return { reader: guarded, isStale: () => isStale };
}
