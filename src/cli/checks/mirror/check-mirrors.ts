// Tests each mirror node by itself. `check-head.ts` reads its latest block, and `check-routes.ts` then makes each of
// the reads that `mirror-reads.ts` lists.

import type { Config } from '../../../config/load-config.js';
import type { MirrorAddress } from '../../../config/values/mirror-address.js';
import { MirrorNodeClient } from '../../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../../hedera/mirror/ledger-records.js';
import { MirrorPool } from '../../../hedera/mirror/mirror-pool.js';
import { readPoint } from '../../../hedera/mirror/pool/chain-point.js';
import { groupByNetwork, type Witness } from '../../../hedera/mirror/pool/health/same-network.js';
import { failed, findingsFor, ok, quietRuntime, type Finding, type Verdict } from '../finding.js';
import { checkHead } from './check-head.js';
import { checkRoutes, type Service } from './check-routes.js';
import { findSamples, NO_SAMPLES, type Samples } from './mirror-reads.js';

interface CheckedMirror {
  address: MirrorAddress;
  pool: MirrorPool;
  verdicts: Verdict[];
  /** The latest block. Undefined if the mirror did not return one, or follows another network. */
  head?: MirrorBlock;
  samples?: Samples;
}

export interface MirrorReport {
  findings: Finding[];
  /** A client for the healthiest mirror, for other checks to use. Undefined if no mirror has returned a block. */
  working?: MirrorNodeClient;
  close(): Promise<void>;
}

/** Gives the mirror a pool of its own, so that a failure is not hidden by failover to another mirror. */
function openMirror(config: Config, address: MirrorAddress, index: number): CheckedMirror {
  // MIRROR_NODE_AUTH_HEADER and MIRROR_NODE_URL_HEADER_X_API_KEY only apply to the first mirror of a list.
  const credentials = index > 0 && { MIRROR_NODE_AUTH_HEADER: undefined, MIRROR_NODE_URL_HEADER_X_API_KEY: undefined };
  const singleMirrorConfig = {
    ...config,
    ...credentials,
    MIRROR_NODE_URL: [address],
    MIRROR_NODE_URL_WEB3: [],
    WORKERS: 1,
  };
  return { address, pool: new MirrorPool(singleMirrorConfig, quietRuntime()), verdicts: [] };
}

function witnessOf(pool: MirrorPool, { number, hash, timestamp }: MirrorBlock): Witness {
  return {
    head: { number: Number(number), hash, endNanos: timestamp.to },
    ask: (path) => pool.request({ route: 'blocks', path }, readPoint),
  };
}

/**
 * Groups the mirrors by the network that they follow, and marks each mirror outside the largest group as failed,
 * because the relay would not use that mirror.
 */
async function compareNetworks(mirrors: CheckedMirror[]): Promise<void> {
  const witnesses = mirrors.flatMap((mirror) =>
    mirror.head ? [{ ...witnessOf(mirror.pool, mirror.head), mirror }] : [],
  );
  const [ours = [], ...others] = await groupByNetwork(witnesses);
  const rest = ours.map(({ mirror }) => mirror.address.origin).join(', ');
  for (const { mirror } of others.flat()) {
    mirror.verdicts = [failed(`follows another network than ${rest}; remove it from MIRROR_NODE_URL`)];
    mirror.head = undefined;
  }
}

/** Compares CHAIN_ID with a recent transaction's chain id. A mirror has no route that reports its chain id. */
function checkChainId({ chainId }: Samples, { CHAIN_ID }: Config): Verdict[] {
  if (chainId === undefined || chainId === BigInt(CHAIN_ID)) return [];
  return [
    failed(`follows a network with chain id ${chainId}, but CHAIN_ID is ${CHAIN_ID}; correct it or MIRROR_NODE_URL`),
  ];
}

async function checkRestMirrors(mirrors: CheckedMirror[], config: Config): Promise<void> {
  await Promise.all(
    mirrors.map(async (mirror) => {
      const { verdict, head } = await checkHead(mirror.pool, { address: mirror.address, config });
      [mirror.verdicts, mirror.head] = [[verdict], head];
    }),
  );
  await compareNetworks(mirrors);
  const services: Service[] = config.MIRROR_NODE_URL_WEB3.length > 0 ? ['rest'] : ['rest', 'web3'];
  await Promise.all(
    mirrors.map(async (mirror) => {
      const { address, pool, head } = mirror;
      if (!head) return;
      mirror.samples = await findSamples(new MirrorNodeClient(pool), head);
      mirror.verdicts.push(...checkChainId(mirror.samples, config));
      mirror.verdicts.push(...(await checkRoutes(pool, { config, address, services, samples: mirror.samples })));
    }),
  );
}

/** Returns the mirror with the fewest problems, among those that returned their latest block. */
function healthiest(mirrors: CheckedMirror[]): CheckedMirror | undefined {
  const problems = ({ verdicts }: CheckedMirror): number => verdicts.filter(({ status }) => status !== 'ok').length;
  return mirrors.filter(({ head }) => head).sort((a, b) => problems(a) - problems(b))[0];
}

/** Checks every mirror in MIRROR_NODE_URL and MIRROR_NODE_URL_WEB3. The caller must close the report. */
export async function checkMirrors(config: Config): Promise<MirrorReport> {
  const rest = config.MIRROR_NODE_URL.map((address, index) => openMirror(config, address, index));
  const web3 = config.MIRROR_NODE_URL_WEB3.map((address, index) => openMirror(config, address, index));
  const all = [...rest, ...web3];
  const close = async (): Promise<void> => {
    await Promise.all(all.map(({ pool }) => pool.close()));
  };
  try {
    await checkRestMirrors(rest, config);
    const best = healthiest(rest);
    await Promise.all(
      web3.map(async (mirror) => {
        const failures = await checkRoutes(mirror.pool, {
          config,
          address: mirror.address,
          services: ['web3'],
          samples: best?.samples ?? NO_SAMPLES,
        });
        mirror.verdicts = failures.length > 0 ? failures : [ok('runs contract calls')];
      }),
    );
    const verdicts = all.flatMap(({ address, verdicts }) =>
      verdicts.map(({ status, detail }) => ({ status, detail: `${address.origin} ${detail}` })),
    );
    return { findings: findingsFor('mirror', verdicts), working: best && new MirrorNodeClient(best.pool), close };
  } catch (error) {
    await close();
    throw error;
  }
}
