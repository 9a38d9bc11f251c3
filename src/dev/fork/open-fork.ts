// This folder connects a development node to the network that it forks. `http-reader.ts` reads from that network's
// mirror node, and `block-cache.ts` keeps the answers between runs. `src/devnet/fork` builds the local chain on top.
// Of this folder, only `forker.ts` and `fork-errors.ts` are loaded in a node that does not fork.

import { randomInt } from 'node:crypto';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import { Fork } from '../../devnet/fork/fork.js';
import type { RequestRate } from '../../hedera/mirror/pool/request-rate.js';
import type { MirrorReader } from '../../remote-state/mirror-reader.js';
import { readBlock } from '../../remote-state/remote-block.js';
import { openRemoteState } from '../../remote-state/remote-state.js';
import { openBlockCache } from './block-cache.js';
import { HttpReader } from './http-reader.js';

interface ForkOptions {
  address: MirrorAddress;
  /** Limits the requests to the mirror. */
  rate: RequestRate;
  /** The block to fork at. Defaults to the network's newest block. */
  blockNumber?: number;
  /** The folder that holds the caches of all forks. If omitted, nothing is cached on disk. */
  cacheFolder?: string;
  warn: (message: string) => void;
}

/** Opens a fork. Makes no request if an earlier run has cached the same block of the same mirror. */
export async function openFork({ address, rate, blockNumber, cacheFolder, warn }: ForkOptions): Promise<Fork> {
  const http = new HttpReader(address, rate);
  try {
    const block = blockNumber ?? (await newestBlockNumber(http));
    const { reader, cache, isStale } =
      cacheFolder === undefined
        ? { reader: http, cache: undefined, isStale: () => false }
        : await openBlockCache(http, { address, block, cacheFolder, warn });
    const state = await openRemoteState(reader, { block, cache });
    return new Fork(state, { origin: address.origin, reader, cache, isStale, close: () => http.close() });
  } catch (error) {
    await http.close();
    throw error;
  }
}

async function newestBlockNumber(reader: MirrorReader): Promise<number> {
  // Add a filter that every block passes, with a random number in it. The URL is then new to the mirror's CDN, which
  // might otherwise answer with an older block from its cache.
  const get = (path: string): Promise<string | undefined> =>
    reader.get(`${path}&block.number=lt:${randomInt(1e12, 1e13)}`);
  return (await readBlock({ get, post: (path, body) => reader.post(path, body) }, 'latest')).number;
}
