import { genesisOf } from '../../budget/private-chain.js';
import type { Config } from '../../config/load-config.js';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { MirrorPool } from '../../hedera/mirror/mirror-pool.js';
import { readPoint } from '../../hedera/mirror/pool/chain-point.js';
import { groupByNetwork, type Witness } from '../../hedera/mirror/pool/health/same-network.js';
import { msOf } from '../../hedera/timestamp.js';
import { UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { checkPayers } from './check-payers.js';
import { findingsFor, failed, ok, quietRuntime, warning, type Finding, type Verdict } from './finding.js';

/**
 * The check warns about a mirror whose latest block is older than this. Hedera closes a block every two seconds, and a
 * healthy mirror serves the block a few seconds later.
 */
const MAX_LAG_SECONDS = 60;
/**
 * Tests whether a mirror runs contract calls. It calls the identity precompile, which exists on every network and needs
 * no sender account.
 */
const PROBE_CALL = { to: `0x${'4'.padStart(40, '0')}`, data: '0x01', block: 'latest', estimate: false };

interface ProbeResult {
  verdict: Verdict;
  /** Used to check that all mirrors follow the same network. Undefined unless the mirror returned its latest block. */
  witness?: Witness;
}

interface ProbedMirror extends ProbeResult {
  origin: string;
  pool: MirrorPool;
}

/** Creates a pool that contains only this mirror, so that a failure is not hidden by failover to another mirror. */
function singleMirrorPool(config: Config, address: MirrorAddress, index: number): MirrorPool {
  // MIRROR_NODE_AUTH_HEADER and MIRROR_NODE_URL_HEADER_X_API_KEY only apply to the first mirror of a list.
  const credentials = index > 0 && { MIRROR_NODE_AUTH_HEADER: undefined, MIRROR_NODE_URL_HEADER_X_API_KEY: undefined };
  const singleMirrorConfig = { ...config, ...credentials, MIRROR_NODE_URL: [address], MIRROR_NODE_URL_WEB3: [] };
  return new MirrorPool(singleMirrorConfig, quietRuntime());
}

function headVerdict({ number, endNanos }: Witness['head']): Verdict {
  const lagSeconds = Math.round((Date.now() - msOf(endNanos)) / 1000);
  if (Math.abs(lagSeconds) <= MAX_LAG_SECONDS) return ok(`is at block ${number}`);
  const distance = `${Math.abs(lagSeconds)} s ${lagSeconds > 0 ? 'behind' : 'ahead of'}`;
  return warning(`is at block ${number}, ${distance} this machine's clock`);
}

async function probeLatestBlock(pool: MirrorPool): Promise<ProbeResult> {
  const { number, hash, timestamp } = await new MirrorNodeClient(pool).latestBlock();
  const head = { number: Number(number), hash, endNanos: timestamp.to };
  return {
    verdict: headVerdict(head),
    witness: { head, ask: (path) => pool.request({ route: 'blocks', path }, readPoint) },
  };
}

async function probeContractCall(pool: MirrorPool): Promise<ProbeResult> {
  const result = await new MirrorNodeClient(pool).call(PROBE_CALL);
  // HTTP 400 means that the EVM rejected this call, which still shows that the mirror runs contract calls.
  if (typeof result === 'string' || result.status === 400) return { verdict: ok('runs contract calls') };
  return { verdict: failed(`does not run contract calls (HTTP ${result.status})`) };
}

/**
 * Groups the mirrors by the network that they follow, and marks each mirror outside the largest group as failed,
 * because the relay would not use that mirror.
 */
async function compareNetworks(mirrors: ProbedMirror[]): Promise<void> {
  const witnesses = mirrors.flatMap((mirror) => (mirror.witness ? [{ ...mirror.witness, mirror }] : []));
  const [ours = [], ...others] = await groupByNetwork(witnesses);
  const rest = ours.map(({ mirror }) => mirror.origin).join(', ');
  for (const { mirror } of others.flat()) mirror.verdict = failed(`follows another network than ${rest}`);
}

/**
 * Probes each mirror separately. Then uses the first working mirror to check the operator and paymaster accounts and,
 * if Redis is enabled, to fetch the genesis block hash for `checkRedis`.
 */
export async function checkMirrors(config: Config): Promise<{ findings: Finding[]; genesis?: string }> {
  const pools: MirrorPool[] = [];
  const probeAll = (
    addresses: MirrorAddress[],
    ask: (pool: MirrorPool) => Promise<ProbeResult>,
  ): Promise<ProbedMirror>[] =>
    addresses.map(async (address, index) => {
      const pool = singleMirrorPool(config, address, index);
      pools.push(pool);
      const answer = await ask(pool).catch((error: unknown) => {
        if (!(error instanceof UnavailableError)) throw error;
        return { verdict: failed(error.message.replace('mirror node', 'is')) };
      });
      return { ...answer, origin: address.origin, pool };
    });

  try {
    const [rest, web3] = await Promise.all([
      Promise.all(probeAll(config.MIRROR_NODE_URL, probeLatestBlock)),
      Promise.all(probeAll(config.MIRROR_NODE_URL_WEB3, probeContractCall)),
    ]);
    await compareNetworks(rest);
    const verdicts = [...rest, ...web3].map(({ origin, verdict }) => ({
      ...verdict,
      detail: `${origin} ${verdict.detail}`,
    }));
    const best = ['ok', 'warning'].flatMap((status) => rest.filter(({ verdict }) => verdict.status === status))[0];
    const mirror = best && new MirrorNodeClient(best.pool);
    return {
      findings: [...findingsFor('mirror', verdicts), ...(await checkPayers(config, mirror))],
      genesis:
        mirror && config.REDIS_ENABLED ? await genesisOf(config.CHAIN_ID, mirror).catch(unlessUnavailable) : undefined,
    };
  } finally {
    await Promise.all(pools.map((pool) => pool.close()));
  }
}
