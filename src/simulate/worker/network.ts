import { LRUCache } from 'lru-cache';
import type { Network } from '../../engine/engine.js';
import type { Prices } from '../../engine/prices.js';
import { ReportedPrices } from '../../engine/reported-prices.js';
import { NotLoaded, type StateSource } from '../../engine/state/state-source.js';
import type { MirrorResponse } from '../../hedera/mirror/transport.js';
import type { MirrorReader } from '../../remote-state/mirror-reader.js';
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
  /** The known block hashes, by block number. `eth_simulateV1` adds those of its own blocks. */
  blockHashes: Map<number, string>;
}

type Opened = Omit<LocalNetwork, 'time'> & { source: StateSource };

async function openRemote({ block }: Job, ask: Ask): Promise<Opened> {
  const request = (path: string, body?: string): Promise<MirrorResponse> =>
    ask({ kind: 'mirror', path, body }) as Promise<MirrorResponse>;
  const reader: MirrorReader = {
    async get(path) {
      const { status, body } = await request(path);
      return status === 404 ? undefined : body;
    },
    post: request,
  };
  const cache = {
    get: (key: string) => Promise.resolve(remoteValues.get(block.hash + key)),
    set: (key: string, value: string) => Promise.resolve(void remoteValues.set(block.hash + key, value)),
  };
  const source = await openRemoteState(reader, { block: Number(block.number), cache });
  const { nextNum, prague, centEquivalent, gasPriceTinybars } = source;
  return { source, nextNum, prague, centEquivalent, gasPriceTinybars };
}

export async function openNetwork(job: Job, ask: Ask): Promise<SimulatedNetwork> {
  const { local, block, chainId } = job;
  const { source, nextNum, prague, centEquivalent, gasPriceTinybars } = local
    ? { ...local, source: new LocalSource(local.time, ask) }
    : await openRemote(job, ask);
  const prices = new ReportedPrices(centEquivalent, 1n, gasPriceTinybars);
  const blockHashes = new Map([[Number(block.number), block.hash]]);

  function blockHash(number: number): string | undefined {
    if (blockHashes.has(number) || number > block.number) return blockHashes.get(number);
    throw new NotLoaded(async () => void blockHashes.set(number, (await ask({ kind: 'blockHash', number })) as string));
  }
  return { chainId, prague, source, nextNum, prices, blockHashes, blockHash, pricesAt: () => prices };
}
