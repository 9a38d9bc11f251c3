// `MirrorPool` is the HTTP transport to the mirror nodes. Its parts are in `pool/`:
//
// - `retry.ts` drives a request's attempts, and `read-plan.ts` chooses the mirror and the backoff for each attempt.
// - `mirror.ts` holds what we know about one mirror, and `health/` keeps that up to date with periodic checks.
// - `mirror-endpoint.ts` owns a mirror's connections, and `exchange.ts` reads a response.
// - `gate.ts` enforces a mirror's limits, and `fair-queue.ts` decides whose waiting request goes next.
// - `shown-blocks.ts` tracks the newest block returned, so that failover never goes back in time.

import type { Config } from '../../config/load-config.js';
import { isPublicChain } from '../../config/public-chain.js';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { MirrorEndpoint } from './pool/mirror-endpoint.js';
import { mirrorMetrics, serviceMetrics } from './pool/mirror-metrics.js';
import { MirrorMonitor } from './pool/health/mirror-monitor.js';
import { serviceStatusOf, type ServiceStatus } from './pool/health/service-status.js';
import { serviceOf, type ServiceName } from './pool/health/services.js';
import { Mirror, type MirrorRole } from './pool/mirror.js';
import { QueueMetrics } from './pool/queue-metrics.js';
import { ReadPlan, type ReadContext, type ReadJob } from './pool/read-plan.js';
import { retry } from './pool/retry.js';
import { ShownBlocks } from './pool/shown-blocks.js';
import { WeightedTurns } from './pool/weighted-turns.js';
import type { BlocksIn, MirrorRequest, MirrorTransport, Read } from './transport.js';

export interface MirrorStatus {
  /**
   * The mirror's URL without credentials, path or query. If several mirrors share an origin, the later ones get the
   * suffix `#2`, `#3` and so on.
   */
  origin: string;
  role: MirrorRole;
  healthy: boolean;
  /** The mirror's newest known block. Set only for a `rest` mirror, after its first response. */
  blockNumber?: bigint;
  /** The age of the mirror's newest block at its last successful health check. */
  lagMs?: number;
}

/**
 * Adds the credentials from `MIRROR_NODE_AUTH_HEADER` and `MIRROR_NODE_URL_HEADER_X_API_KEY` to an address. Only the
 * first mirror of a list gets them, because the others may belong to a third party.
 */
function withSettingCredentials(address: MirrorAddress, config: Config): MirrorAddress {
  const { MIRROR_NODE_AUTH_HEADER: authorization, MIRROR_NODE_URL_HEADER_X_API_KEY: key } = config;
  return {
    ...address,
    headers: { ...(authorization && { authorization }), ...(key && { 'x-api-key': key }), ...address.headers },
  };
}

/**
 * Divides a mirror's limit of requests per second among the worker processes. Each share is rounded down: a worker with
 * a share of 2.5 would send 3 requests in some seconds. A share below 1 stays a fraction.
 */
function withRateShared(address: MirrorAddress, workers: number): MirrorAddress {
  const { rate } = address;
  return rate === undefined ? address : { ...address, rate: Math.floor(rate / workers) || rate / workers };
}

/** Load-balances requests across the configured mirrors, with retries and failover. */
export class MirrorPool implements MirrorTransport {
  readonly #endpoints = new Map<string, MirrorEndpoint>();
  readonly #rest: Mirror[];
  readonly #web3: Mirror[];
  readonly #context: ReadContext;
  readonly #isPublicNetwork: boolean;

  constructor(config: Config, { logger, registry, clock }: Runtime) {
    const { MIRROR_NODE_TIMEOUT: timeoutMs, MIRROR_NODE_MAX_LAG_BLOCKS: maxLagBlocks } = config;
    if (config.MIRROR_NODE_URL.length === 0) throw new Error('No mirror is configured');

    const intervalMs = config.MIRROR_NODE_PROBE_INTERVAL_MS;
    const patienceMs = timeoutMs / 10;
    const checks = { intervalMs, timeoutMs: Math.ceil(timeoutMs / 2), patienceMs, maxLagBlocks, clock };
    this.#isPublicNetwork = isPublicChain(config.CHAIN_ID);

    const durations = serviceMetrics(registry, () => this.services());
    const responses = mirrorMetrics(registry, () => this.#all);
    const options = {
      connections: config.MIRROR_NODE_HTTP_MAX_SOCKETS,
      timeoutMs,
      callTimeoutMs: config.SERVER_REQUEST_TIMEOUT_MS,
      responses,
      queue: new QueueMetrics(registry),
    };
    // A URL can be listed in both MIRROR_NODE_URL and MIRROR_NODE_URL_WEB3. It then gets a single endpoint, so that all
    // requests to it share one rate limit and one queue.
    const endpointOf = (address: MirrorAddress): MirrorEndpoint => {
      const key = JSON.stringify({ ...address, weight: undefined });
      const endpoint = this.#endpoints.get(key) ?? new MirrorEndpoint(withRateShared(address, config.WORKERS), options);
      this.#endpoints.set(key, endpoint);
      return endpoint;
    };
    const mirrorsOf = (addresses: MirrorAddress[], role: MirrorRole, services: ServiceName[]): Mirror[] =>
      addresses.map((address, index) => {
        const earlier = addresses.slice(0, index).filter(({ origin }) => origin === address.origin).length;
        const name = earlier === 0 ? address.origin : `${address.origin}#${earlier + 1}`;
        const endpoint = endpointOf(index === 0 ? withSettingCredentials(address, config) : address);
        return new Mirror({ endpoint, weight: address.weight, name, role, services, checks, durations, logger });
      });
    this.#web3 = mirrorsOf(config.MIRROR_NODE_URL_WEB3, 'web3', ['calls']);
    this.#rest = mirrorsOf(config.MIRROR_NODE_URL, 'rest', this.#web3.length > 0 ? ['fees'] : ['calls', 'fees']);

    this.#context = {
      monitor: new MirrorMonitor(this.#rest, { ...checks, isPublicNetwork: this.#isPublicNetwork }),
      turns: new WeightedTurns(),
      shown: this.#rest.length > 1 ? new ShownBlocks() : undefined,
      timeoutMs,
      patienceMs,
      closed: false,
    };
  }

  request<T>(request: MirrorRequest, read: Read<T>, blocksIn?: BlocksIn<T>): Promise<T> {
    return this.#run(this.#goesToWeb3(request) ? this.#web3 : this.#rest, { request, read, blocksIn }).answer;
  }

  /** Returns a transport that sends all REST requests to one mirror: whichever mirror answers the first request. */
  pinned(): MirrorTransport {
    let chosen: Promise<Mirror[]> | undefined;
    const transport: MirrorTransport = {
      request: async (request, read, blocksIn) => {
        if (this.#goesToWeb3(request)) return this.request(request, read, blocksIn);
        if (chosen) return this.#run(await chosen, { request, read, blocksIn }).answer;
        const { plan, answer } = this.#run(this.#rest, { request, read, blocksIn });
        chosen = answer.then(() => this.#rest.filter((mirror) => mirror === plan.answeredBy));
        chosen.catch(() => (chosen = undefined));
        return answer;
      },
      pinned: () => transport,
      shown: (blockNumber) => this.shown(blockNumber),
    };
    return this.#rest.length > 1 ? transport : this;
  }

  shown(blockNumber: bigint): void {
    this.#context.shown?.add(Number(blockNumber));
  }

  status(): MirrorStatus[] {
    return this.#all.map(({ name, role, healthy, blockNumber, lagMs }) => ({
      origin: name,
      role,
      healthy,
      blockNumber: blockNumber < 0 ? undefined : BigInt(blockNumber),
      lagMs,
    }));
  }

  /** Says for each service of each mirror whether it works. */
  services(): ServiceStatus[] {
    return this.#all.flatMap((mirror) => serviceStatusOf(mirror, this.#isPublicNetwork));
  }

  /** Stops the health checks and closes all connections. Requests in flight fail. */
  async close(): Promise<void> {
    this.#context.closed = true;
    this.#context.monitor.close();
    for (const { services } of this.#all) for (const service of services.values()) service.close();
    await Promise.all([...this.#endpoints.values()].map((endpoint) => endpoint.close()));
  }

  get #all(): Mirror[] {
    return [...this.#rest, ...this.#web3];
  }

  #goesToWeb3({ route }: MirrorRequest): boolean {
    return this.#web3.length > 0 && serviceOf(route) === 'calls';
  }

  #run<T>(mirrors: Mirror[], job: ReadJob<T>): { plan: ReadPlan<T>; answer: Promise<T> } {
    // Count the request once, however many attempts it takes, so that callers are not charged for retries.
    if (job.request.meter) job.request.meter.mirrorCalls++;
    const plan = new ReadPlan(mirrors, job, this.#context);
    return { plan, answer: retry(plan, this.#context) };
  }
}
