import { mapPaced } from '../../../chain/map-paced.js';
import type { Config } from '../../../config/load-config.js';
import type { MirrorAddress } from '../../../config/values/mirror-address.js';
import { MirrorNodeClient } from '../../../hedera/mirror-node-client.js';
import type { MirrorTransport } from '../../../hedera/mirror/transport.js';
import { UnavailableError, unlessUnavailable } from '../../../rpc/errors.js';
import { failed, warning, type Verdict } from '../finding.js';
import { MissingDataError, TRIALS, type Samples, type Trial } from './mirror-reads.js';
import { pathHint } from './path-hint.js';

/** Too short to be an address or a hash. A mirror answers 400 to this id on every route that it serves. */
const MALFORMED_ID = '0x1';

/** The mirror's REST API, or its web3 service, which runs calls and opcode traces. */
export type Service = 'rest' | 'web3';

interface Target {
  config: Config;
  address: MirrorAddress;
  /** The services of this mirror that the relay uses. */
  services: Service[];
  samples: Samples;
}

interface RouteFailure {
  route: string;
  /** Completes the sentence "The mirror …". */
  problem: string;
  trial: Trial;
  /** Set if the route works, but lacks some data. */
  lacksData?: boolean;
}

/** Returns the reason in a mirror's UnavailableError, such as "it answered HTTP 500". */
export const reasonOf = (error: UnavailableError): string => error.message.replace('mirror node unavailable: ', '');

/** Wraps a transport, and records the route of its latest request and the status of the answer. */
export function watched(transport: MirrorTransport): MirrorTransport & { route: string; status?: number } {
  const watcher: ReturnType<typeof watched> = {
    route: '',
    request(request, read, blocksIn) {
      [watcher.route, watcher.status] = [request.route, undefined];
      const readAndRecord: typeof read = (response) => {
        watcher.status = response.status;
        return read(response);
      };
      return transport.request(request, readAndRecord, blocksIn);
    },
    pinned: () => watcher,
    shown: (blockNumber) => transport.shown(blockNumber),
  };
  return watcher;
}

/** After a 404, tells whether the whole route is missing. A mirror gives the same answer for a missing record. */
async function isMissing(transport: MirrorTransport, route: string): Promise<boolean> {
  const path = route.replace('{id}', MALFORMED_ID);
  if (path === route) return true;
  return (await transport.request({ route, path }, ({ status }) => status).catch(unlessUnavailable)) === 404;
}

async function runTrial(transport: MirrorTransport, trial: Trial, samples: Samples): Promise<RouteFailure[]> {
  const watcher = watched(transport);
  let failure: UnavailableError | undefined;
  try {
    await trial.run(new MirrorNodeClient(watcher), samples);
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    failure = error;
  }
  const { route, status } = watcher;
  if (status === 404 && (await isMissing(transport, route))) {
    return [{ route, trial, problem: `does not serve /api/v1/${route} (HTTP 404)` }];
  }
  if (!failure || (trial.mayBeRejected && status === 400)) return [];
  const problem = `fails on /api/v1/${route} (${reasonOf(failure)})`;
  return [{ route, trial, problem, lacksData: failure instanceof MissingDataError }];
}

function verdictOf({ problem, trial, lacksData }: RouteFailure, { config, address, services }: Target): Verdict {
  const setting = trial.isWeb3 ? 'MIRROR_NODE_URL_WEB3' : 'MIRROR_NODE_URL';
  const isSet = !trial.isWeb3 || config.MIRROR_NODE_URL_WEB3.length > 0;
  const remedy = isSet
    ? `repair the mirror or its proxy, or change ${setting}`
    : `if the mirror's web3 service has its own address, set ${setting} to it, and otherwise repair that service`;
  // A URL that serves the REST API has already returned a block, so its path is right.
  const hint = services.includes('rest') ? undefined : pathHint(address, setting);
  const detail = [`${problem}, which the relay needs for ${trial.neededFor}`, hint ?? remedy, trial.hint].filter(
    Boolean,
  );
  return (trial.isOptional || lacksData ? warning : failed)(detail.join('; '));
}

/** Makes every read that the relay would send to these services of one mirror. Returns a verdict per failed route. */
export async function checkRoutes(transport: MirrorTransport, target: Target): Promise<Verdict[]> {
  const { config, address, services, samples } = target;
  const trials = Object.values(TRIALS).filter(
    (trial) => services.includes(trial.isWeb3 ? 'web3' : 'rest') && (trial.isUsed?.(config) ?? true),
  );
  // Under a low rate limit, reads that all started at once would time out while they waited for their turn.
  const concurrency = address.rate ?? trials.length;
  const failures = (await mapPaced(trials, (trial) => runTrial(transport, trial, samples), concurrency)).flat();
  return failures
    .filter(({ route }, index) => failures.findIndex((other) => other.route === route) === index)
    .map((failure) => verdictOf(failure, target));
}
