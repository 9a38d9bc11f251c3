import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, request as send } from 'undici';
import type { Config } from '../../config/load-config.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { MirrorRequest, MirrorResponse, MirrorTransport } from './transport.js';

export interface MirrorStatus {
  /** Without credentials, path or query. */
  origin: string;
  healthy: boolean;
  blockNumber?: bigint;
  /** How far its newest block is behind the clock. */
  lagMs?: number;
}

const FINAL_STATUSES = new Set([200, 206, 400, 404, 501]);

export class MirrorPool implements MirrorTransport {
  readonly #agent = new Agent({ connections: 128 });
  readonly #url: URL;
  #healthy = true;

  constructor(
    private readonly config: Config,
    private readonly runtime: Runtime,
  ) {
    const [url] = config.MIRROR_NODE_URL;
    if (!url) throw new Error('No mirror is configured');
    this.#url = url;
  }

  async request<T>(request: MirrorRequest, read: (response: MirrorResponse) => T): Promise<T> {
    const signal = AbortSignal.timeout(this.config.MIRROR_NODE_TIMEOUT);
    for (let attempt = 0; ; attempt++) {
      if (request.meter) request.meter.mirrorCalls++;
      try {
        const { statusCode: status, body } = await send(`${this.#url.origin}/api/v1/${request.path}`, {
          dispatcher: this.#agent,
          method: request.body === undefined ? 'GET' : 'POST',
          headers: { 'content-type': 'application/json' },
          body: request.body,
          signal,
        });
        const text = await body.text();
        if (!FINAL_STATUSES.has(status)) throw new Error(`HTTP ${status}`);
        this.#healthy = true;
        return read({ status, body: text });
      } catch (error) {
        this.runtime.logger.debug({ err: error, route: request.route }, 'A mirror request failed');
        this.#healthy = false;
        if (attempt === 3 || signal.aborted) throw new UnavailableError('mirror node', 'no usable answer', error);
        await sleep(50 * 2 ** attempt);
      }
    }
  }

  pinned(): MirrorTransport {
    return this;
  }

  shown(): void {
    // One mirror has every block that was shown.
  }

  status(): MirrorStatus[] {
    return [{ origin: this.#url.origin, healthy: this.#healthy }];
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }
}
