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
import { about, failed, ok, quietRuntime, warning, type Finding, type Verdict } from './finding.js';

/** Hedera closes a block every two seconds, and a healthy mirror shows it a few seconds later. */
const MAX_LAG_SECONDS = 60;
/** The identity precompile: it runs on every network and needs no account. */
const TRIAL_CALL = { to: `0x${'4'.padStart(40, '0')}`, data: '0x01', block: 'latest', estimate: false };

interface Answer {
  verdict: Verdict;
  /** Of a mirror that named its newest block. */
  witness?: Witness;
}

interface Asked extends Answer {
  origin: string;
  pool: MirrorPool;
}

/** A pool of one, so that no other mirror answers in its place. */
function poolOf(config: Config, address: MirrorAddress, index: number): MirrorPool {
  // The credentials in settings of their own belong to the first mirror of a list.
  const credentials = index > 0 && { MIRROR_NODE_AUTH_HEADER: undefined, MIRROR_NODE_URL_HEADER_X_API_KEY: undefined };
  const alone = { ...config, ...credentials, MIRROR_NODE_URL: [address], MIRROR_NODE_URL_WEB3: [] };
  return new MirrorPool(alone, quietRuntime());
}

function headVerdict({ number, endNanos }: Witness['head']): Verdict {
  const lagSeconds = Math.round((Date.now() - msOf(endNanos)) / 1000);
  if (Math.abs(lagSeconds) <= MAX_LAG_SECONDS) return ok(`is at block ${number}`);
  const distance = `${Math.abs(lagSeconds)} s ${lagSeconds > 0 ? 'behind' : 'ahead of'}`;
  return warning(`is at block ${number}, ${distance} this machine's clock`);
}

async function askForHead(pool: MirrorPool): Promise<Answer> {
  const { number, hash, timestamp } = await new MirrorNodeClient(pool).latestBlock();
  const head = { number: Number(number), hash, endNanos: timestamp.to };
  return {
    verdict: headVerdict(head),
    witness: { head, ask: (path) => pool.request({ route: 'blocks', path }, readPoint) },
  };
}

async function askForCall(pool: MirrorPool): Promise<Answer> {
  const result = await new MirrorNodeClient(pool).call(TRIAL_CALL);
  // A 400 is the EVM's own refusal, so there is one.
  if (typeof result === 'string' || result.status === 400) return { verdict: ok('runs contract calls') };
  return { verdict: failed(`does not run contract calls (HTTP ${result.status})`) };
}

/** Fails the mirrors that the relay would leave out. */
async function compareNetworks(mirrors: Asked[]): Promise<void> {
  const witnesses = mirrors.flatMap((mirror) => (mirror.witness ? [{ ...mirror.witness, mirror }] : []));
  const [ours = [], ...others] = await groupByNetwork(witnesses);
  const rest = ours.map(({ mirror }) => mirror.origin).join(', ');
  for (const { mirror } of others.flat()) mirror.verdict = failed(`follows another network than ${rest}`);
}

/** Asks each mirror by itself, and then the first that answered about the accounts that pay and the chain's start. */
export async function checkMirrors(config: Config): Promise<{ findings: Finding[]; genesis?: string }> {
  const pools: MirrorPool[] = [];
  const askAll = (addresses: MirrorAddress[], ask: (pool: MirrorPool) => Promise<Answer>): Promise<Asked>[] =>
    addresses.map(async (address, index) => {
      const pool = poolOf(config, address, index);
      pools.push(pool);
      const answer = await ask(pool).catch((error: unknown) => {
        if (!(error instanceof UnavailableError)) throw error;
        return { verdict: failed(error.message.replace('mirror node', 'is')) };
      });
      return { ...answer, origin: address.origin, pool };
    });

  try {
    const [rest, web3] = await Promise.all([
      Promise.all(askAll(config.MIRROR_NODE_URL, askForHead)),
      Promise.all(askAll(config.MIRROR_NODE_URL_WEB3, askForCall)),
    ]);
    await compareNetworks(rest);
    const verdicts = [...rest, ...web3].map(({ origin, verdict }) => ({
      ...verdict,
      detail: `${origin} ${verdict.detail}`,
    }));
    const best = ['ok', 'warning'].flatMap((status) => rest.filter(({ verdict }) => verdict.status === status))[0];
    const mirror = best && new MirrorNodeClient(best.pool);
    return {
      findings: [...about('mirror', verdicts), ...(await checkPayers(config, mirror))],
      genesis:
        mirror && config.REDIS_ENABLED ? await genesisOf(config.CHAIN_ID, mirror).catch(unlessUnavailable) : undefined,
    };
  } finally {
    await Promise.all(pools.map((pool) => pool.close()));
  }
}
