import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../../config/load-config.js';
import { isPublicChain } from '../../../config/public-chain.js';
import type { MirrorAddress } from '../../../config/values/mirror-address.js';
import { MirrorNodeClient } from '../../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../../hedera/mirror/ledger-records.js';
import type { MirrorTransport } from '../../../hedera/mirror/transport.js';
import { msOf } from '../../../hedera/timestamp.js';
import { UnavailableError } from '../../../rpc/errors.js';
import { failed, ok, warning, type Verdict } from '../finding.js';
import { reasonOf, watched } from './check-routes.js';
import { pathHint } from './path-hint.js';

/**
 * A mirror whose latest block is older than this is behind. Hedera closes a block every two seconds, and a healthy
 * mirror serves the block a few seconds later.
 */
const MAX_LAG_SECONDS = 60;
/** How many times, a second apart, to look for a new block before concluding that a mirror has stopped. */
const LOOKS_FOR_PROGRESS = 5;
const GENERAL_PATH_HINT =
  "check that MIRROR_NODE_URL has the port of the mirror's REST API, and only the path that comes before /api/v1";

function remedyFor(reason: string): string {
  if (/HTTP 40[13]/.test(reason)) return 'check the credentials in MIRROR_NODE_URL and MIRROR_NODE_AUTH_HEADER';
  if (reason.includes('redirects')) return 'set MIRROR_NODE_URL to the address that it redirects to';
  if (reason.includes('certificate')) return 'check the host name, and set NODE_EXTRA_CA_CERTS for a private CA';
  if (reason.includes('no blocks')) return 'wait until its importer has read a block from the network';
  return 'check that the mirror is running, and that MIRROR_NODE_URL has its scheme, host and port';
}

async function isImporting(mirror: MirrorNodeClient, head: MirrorBlock): Promise<boolean> {
  for (let look = 0; look < LOOKS_FOR_PROGRESS; look++) {
    await sleep(1000);
    if ((await mirror.latestBlock()).number > head.number) return true;
  }
  return false;
}

async function lagVerdict(mirror: MirrorNodeClient, head: MirrorBlock, config: Config): Promise<Verdict> {
  const lagSeconds = Math.round((Date.now() - msOf(head.timestamp.to)) / 1000);
  if (Math.abs(lagSeconds) <= MAX_LAG_SECONDS) return ok(`is at block ${head.number}`);
  const direction = lagSeconds > 0 ? 'behind' : 'ahead of';
  const position = `block ${head.number}, ${Math.abs(lagSeconds)} s ${direction} this machine's clock`;
  // A private network may close no blocks while it is idle, so an old block proves nothing there.
  if (lagSeconds < 0 || !isPublicChain(config.CHAIN_ID) || (await isImporting(mirror, head))) {
    return warning(`is at ${position}`);
  }
  return failed(
    `has stopped importing at ${position}; check its importer and its version, or change MIRROR_NODE_URL. ` +
      'Block streams need mirror 0.164 or later, and an older mirror stops without an error',
  );
}

/** Reads a mirror's latest block, and judges whether the mirror is reachable and up to date. */
export async function checkHead(
  transport: MirrorTransport,
  { address, config }: { address: MirrorAddress; config: Config },
): Promise<{ verdict: Verdict; head?: MirrorBlock }> {
  const watcher = watched(transport);
  const mirror = new MirrorNodeClient(watcher);
  try {
    const head = await mirror.latestBlock();
    return { head, verdict: await lagVerdict(mirror, head, config) };
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    const reason = reasonOf(error);
    const hint = pathHint(address, 'MIRROR_NODE_URL');
    // A wrong path gives a 404 or a 400, or a web page in place of JSON.
    if (watcher.status !== undefined && !reason.includes('no blocks')) {
      const problem = `does not serve /api/v1/blocks at this path (HTTP ${watcher.status})`;
      return { verdict: failed(`${problem}; ${hint ?? GENERAL_PATH_HINT}`) };
    }
    // Some gateways answer 403 or 502 to a path that they do not know.
    const remedies = [remedyFor(reason), reason.includes('HTTP') && hint].filter(Boolean);
    return { verdict: failed(`is unavailable: ${reason}, when asked for /api/v1/blocks; ${remedies.join('; ')}`) };
  }
}
