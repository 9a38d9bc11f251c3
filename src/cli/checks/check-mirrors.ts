import type { Config } from '../../config/load-config.js';
import type { MirrorAddress } from '../../config/mirror-address.js';
import { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { MirrorPool } from '../../hedera/mirror/mirror-pool.js';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { UnavailableError } from '../../rpc/errors.js';
import { checkPayers } from './check-payers.js';
import { about, failed, ok, quietRuntime, warning, type Finding, type Verdict } from './finding.js';

/** Hedera closes a block every two seconds, and a healthy mirror shows it a few seconds later. */
const MAX_LAG_SECONDS = 60;
/** The identity precompile: it runs on every network and needs no account. */
const TRIAL_CALL = { to: `0x${'4'.padStart(40, '0')}`, data: '0x01', block: 'latest', estimate: false };

interface Asked {
  mirror: MirrorNodeClient;
  verdict: Verdict;
}

/** A pool of one, so that no other mirror answers in its place. */
function poolOf(config: Config, address: MirrorAddress, index: number): MirrorPool {
  // The credentials in settings of their own belong to the first mirror of a list.
  const credentials = index > 0 && { MIRROR_NODE_AUTH_HEADER: undefined, MIRROR_NODE_URL_HEADER_X_API_KEY: undefined };
  const alone = { ...config, ...credentials, MIRROR_NODE_URL: [address], MIRROR_NODE_URL_WEB3: [] };
  return new MirrorPool(alone, quietRuntime());
}

async function askForHead(mirror: MirrorNodeClient): Promise<Verdict> {
  const { number, timestamp } = await mirror.latestBlock();
  const lagSeconds = Math.round((Date.now() - Number(timestamp.to / NANOS_PER_MS)) / 1000);
  if (Math.abs(lagSeconds) <= MAX_LAG_SECONDS) return ok(`is at block ${String(number)}`);
  const distance = `${Math.abs(lagSeconds)} s ${lagSeconds > 0 ? 'behind' : 'ahead of'}`;
  return warning(`is at block ${String(number)}, ${distance} this machine's clock`);
}

async function askForCall(mirror: MirrorNodeClient): Promise<Verdict> {
  const result = await mirror.call(TRIAL_CALL);
  // A 400 is the EVM's own refusal, so there is one.
  return typeof result === 'string' || result.status === 400
    ? ok('runs contract calls')
    : failed(`does not run contract calls (HTTP ${result.status})`);
}

/** Asks each mirror by itself, and then the first that answered about the accounts that pay. */
export async function checkMirrors(config: Config): Promise<Finding[]> {
  const pools: MirrorPool[] = [];
  const askAll = (addresses: MirrorAddress[], ask: (mirror: MirrorNodeClient) => Promise<Verdict>): Promise<Asked>[] =>
    addresses.map(async (address, index) => {
      const pool = poolOf(config, address, index);
      pools.push(pool);
      const mirror = new MirrorNodeClient(pool);
      const verdict = await ask(mirror).catch((error: unknown) => {
        if (!(error instanceof UnavailableError)) throw error;
        return failed(error.message.replace('mirror node', 'is'));
      });
      return { mirror, verdict: { ...verdict, detail: `${address.origin} ${verdict.detail}` } };
    });

  try {
    const [rest, web3] = await Promise.all([
      Promise.all(askAll(config.MIRROR_NODE_URL, askForHead)),
      Promise.all(askAll(config.MIRROR_NODE_URL_WEB3, askForCall)),
    ]);
    const verdicts = [...rest, ...web3].map(({ verdict }) => verdict);
    const best = ['ok', 'warning'].flatMap((status) => rest.filter(({ verdict }) => verdict.status === status))[0];
    return [...about('mirror', verdicts), ...(await checkPayers(config, best?.mirror))];
  } finally {
    await Promise.all(pools.map((pool) => pool.close()));
  }
}
