import type { Config } from '../../config/load-config.js';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { MirrorEndpoint } from './pool/mirror-endpoint.js';
import { mirrorMetrics } from './pool/mirror-metrics.js';
import { MirrorMonitor } from './pool/health/mirror-monitor.js';
import { Mirror, type MirrorRole } from './pool/mirror.js';
import { ReadPlan, type ReadContext } from './pool/read-plan.js';
import { retry } from './pool/retry.js';
import { ShownBlocks } from './pool/shown-blocks.js';
import { WeightedTurns } from './pool/weighted-turns.js';
import type { MirrorRequest, MirrorTransport, Read } from './transport.js';

export interface MirrorStatus {
  /** Without credentials, path or query. Later mirrors of one origin end in `#2`, `#3` and so on. */
  origin: string;
  role: MirrorRole;
  healthy: boolean;
  /** Known once a `rest` mirror has answered. */
  blockNumber?: bigint;
  /** How far its newest block was behind the clock at the last check that it answered. */
  lagMs?: number;
}

/** The credentials that stand in settings of their own go to one mirror only, since the next may be a stranger's. */
function withSettingCredentials(address: MirrorAddress, config: Config): MirrorAddress {
  const { MIRROR_NODE_AUTH_HEADER: authorization, MIRROR_NODE_URL_HEADER_X_API_KEY: key } = config;
  return {
    ...address,
    headers: { ...(authorization && { authorization }), ...(key && { 'x-api-key': key }), ...address.headers },
  };
}

/** Rounded down where that leaves anything, since a fraction lets one more through in some seconds. */
function withRateShared(address: MirrorAddress, workers: number): MirrorAddress {
  const { rate } = address;
  return rate === undefined ? address : { ...address, rate: Math.floor(rate / workers) || rate / workers };
}

/** Spreads requests over the configured mirrors, and keeps their failures from the caller where it can. */
export class MirrorPool implements MirrorTransport {
  readonly #endpoints = new Map<string, MirrorEndpoint>();
  readonly #rest: Mirror[];
  readonly #web3: Mirror[];
  readonly #context: ReadContext;

  constructor(config: Config, { logger, registry, clock }: Runtime) {
    const { MIRROR_NODE_TIMEOUT: timeoutMs, MIRROR_NODE_MAX_LAG_BLOCKS: maxLagBlocks } = config;
    if (config.MIRROR_NODE_URL.length === 0) throw new Error('No mirror is configured');

    const responses = mirrorMetrics(registry, () => this.#all);
    const options = { connections: config.MIRROR_NODE_HTTP_MAX_SOCKETS, timeoutMs, responses };
    // A mirror that stands in both lists has one rate, and one queue in which urgent requests go first.
    const endpointOf = (address: MirrorAddress): MirrorEndpoint => {
      const key = JSON.stringify({ ...address, weight: undefined });
      const endpoint = this.#endpoints.get(key) ?? new MirrorEndpoint(withRateShared(address, config.WORKERS), options);
      this.#endpoints.set(key, endpoint);
      return endpoint;
    };
    const mirrorsOf = (addresses: MirrorAddress[], role: MirrorRole): Mirror[] =>
      addresses.map((address, index) => {
        const earlier = addresses.slice(0, index).filter(({ origin }) => origin === address.origin).length;
        const name = earlier === 0 ? address.origin : `${address.origin}#${earlier + 1}`;
        const endpoint = endpointOf(index === 0 ? withSettingCredentials(address, config) : address);
        return new Mirror({ endpoint, weight: address.weight, name, role, maxLagBlocks, logger });
      });
    this.#rest = mirrorsOf(config.MIRROR_NODE_URL, 'rest');
    this.#web3 = mirrorsOf(config.MIRROR_NODE_URL_WEB3, 'web3');

    const intervalMs = config.MIRROR_NODE_PROBE_INTERVAL_MS;
    const patienceMs = timeoutMs / 10;
    const checks = { intervalMs, timeoutMs: Math.ceil(timeoutMs / 2), patienceMs, maxLagBlocks, clock };
    this.#context = {
      monitor: new MirrorMonitor(this.#all, checks),
      turns: new WeightedTurns(),
      shown: this.#rest.length > 1 ? new ShownBlocks() : undefined,
      timeoutMs,
      patienceMs,
      closed: false,
    };
  }

  request<T>(request: MirrorRequest, read: Read<T>): Promise<T> {
    return this.#run(this.#goesToWeb3(request) ? this.#web3 : this.#rest, request, read).answer;
  }

  /** Any mirror may give the first answer, and then gives all the others. */
  pinned(): MirrorTransport {
    let chosen: Promise<Mirror[]> | undefined;
    const transport: MirrorTransport = {
      request: async (request, read) => {
        if (this.#goesToWeb3(request)) return this.request(request, read);
        if (chosen) return this.#run(await chosen, request, read).answer;
        const { plan, answer } = this.#run(this.#rest, request, read);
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

  /** Reads in flight fail. */
  async close(): Promise<void> {
    this.#context.closed = true;
    this.#context.monitor.close();
    await Promise.all([...this.#endpoints.values()].map((endpoint) => endpoint.close()));
  }

  get #all(): Mirror[] {
    return [...this.#rest, ...this.#web3];
  }

  #goesToWeb3({ route }: MirrorRequest): boolean {
    return this.#web3.length > 0 && (route === 'contracts/call' || route.endsWith('/opcodes'));
  }

  #run<T>(mirrors: Mirror[], request: MirrorRequest, read: Read<T>): { plan: ReadPlan<T>; answer: Promise<T> } {
    // Retries are not the caller's doing, and are not charged to it.
    if (request.meter) request.meter.mirrorCalls++;
    const plan = new ReadPlan(mirrors, { request, read }, this.#context);
    return { plan, answer: retry(plan, this.#context) };
  }
}
