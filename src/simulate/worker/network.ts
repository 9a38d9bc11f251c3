import { LRUCache } from 'lru-cache';
import type { Network } from '../../engine/engine.js';
import type { Prices } from '../../engine/prices.js';
import { ReportedPrices } from '../../engine/reported-prices.js';
import type { StateSource } from '../../engine/state/state-source.js';
import type { MirrorResponse } from '../../hedera/mirror/transport.js';
import { type MirrorReader, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import { openRemoteState } from '../../remote-state/remote-state.js';
import { LocalSource } from '../local-state.js';
import type { Ask, Job, LocalNetwork } from '../messages.js';

const CACHE_BYTES = 16 * 2 ** 20;

/** The values that this thread's jobs have read from the mirror. Each key includes a block's hash. */
const remoteValues = new LRUCache<string, string>({
  maxSize: CACHE_BYTES,
  sizeCalculation: (value, key) => key.length + value.length,
});

/** The network that a job runs on, as it was at the end of the job's block. */
export interface SimulatedNetwork extends Network {
  source: StateSource;
  /** The number that the next new account, contract or token gets. */
  nextNum: number;
  prices: Prices;
  /** The hashes of the job's block and of later blocks, by number. `eth_simulateV1` adds those of its own blocks. */
  blockHashes: Map<number, string>;
}

type Opened = Omit<LocalNetwork, 'time'> & Pick<SimulatedNetwork, 'source' | 'blockHash'>;

async function openRemote({ block, keepMs }: Job, ask: Ask): Promise<Opened> {
  const request = (path: string, body?: string): Promise<MirrorResponse> =>
    ask({ kind: 'mirror', path, body }) as Promise<MirrorResponse>;
  const reader: MirrorReader = {
    async get(path) {
      const { status, body } = await request(path);
      if (status !== 404) return body;
      // The relay has already seen the job's block, so only a lagging replica can lack it.
      if (path === `blocks/${block.number}`) throw new RemoteUnavailable(`it lacks block ${block.number}`);
      return undefined;
    },
    post: request,
  };
  const cache = {
    get: (key: string) => Promise.resolve(remoteValues.get(block.hash + key)),
    set: (key: string, value: string) =>
      Promise.resolve(void remoteValues.set(block.hash + key, value, { ttl: keepMs })),
  };
  const source = await openRemoteState(reader, { block: Number(block.number), cache });
  const { nextNum, prague, centEquivalent, gasPriceTinybars } = source;
  const blockHash = (number: number): string | undefined => source.blockHash(number);
  return { source, nextNum, prague, centEquivalent, gasPriceTinybars, blockHash };
}

function openLocal(local: LocalNetwork, ask: Ask): Opened {
  const source = new LocalSource(local.time, ask);
  return { ...local, source, blockHash: (number) => source.blockHash(number) };
}

export async function openNetwork(job: Job, ask: Ask): Promise<SimulatedNetwork> {
  const { local, block, chainId } = job;
  const opened = local ? openLocal(local, ask) : await openRemote(job, ask);
  const { source, nextNum, prague, centEquivalent, gasPriceTinybars } = opened;
  const prices = new ReportedPrices(centEquivalent, 1n, gasPriceTinybars);
  const blockHashes = new Map([[Number(block.number), block.hash]]);
  const blockHash = (number: number): string | undefined =>
    number < block.number ? opened.blockHash(number) : blockHashes.get(number);
  return { chainId, prague, source, nextNum, prices, blockHashes, blockHash, pricesAt: () => prices };
}
