import { once } from 'node:events';
import { createServer, ServerResponse, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Config } from '../../config/load-config.js';
import { PortError } from '../../config/port-error.js';
import { parseIp, rangeContains } from '../../config/values/ip.js';
import { admitConnections } from './admit-connections.js';
import { drain } from './drain.js';
import { serveInTurns } from './serve-in-turns.js';

const HEADERS_TIMEOUT_MS = 20_000;

export interface Listener {
  server: Server;
  url: string;
  /** Stops accepting connections, and gives in-flight requests time to finish. */
  close(): Promise<void>;
}

function isTrustedProxy({ TRUSTED_PROXIES: proxies }: Config, ip: string): boolean {
  if (typeof proxies === 'number') return proxies > 0;
  const address = parseIp(ip);
  return address !== undefined && proxies.some((range) => rangeContains(range, address));
}

/** Starts an HTTP server. `setting` is the name of the setting that holds the port, such as SERVER_PORT. */
export async function listen<Setting extends string>(
  handler: RequestListener,
  config: Config & Record<Setting, number>,
  setting: Setting,
): Promise<Listener> {
  const { SERVER_HOST: host, SERVER_REQUEST_TIMEOUT_MS: requestTimeout } = config;
  let stopping = false;
  class Response extends ServerResponse {
    /**
     * Adds `Connection: close` during shutdown, so that the client sends no more requests on this connection. Checking
     * here also covers requests that arrived before the shutdown began.
     */
    override writeHead(...args: unknown[]): this {
      if (stopping) this.shouldKeepAlive = false;
      return super.writeHead(...(args as Parameters<ServerResponse['writeHead']>));
    }
  }
  const server = createServer({
    ServerResponse: Response as typeof ServerResponse,
    requestTimeout,
    headersTimeout: Math.min(HEADERS_TIMEOUT_MS, requestTimeout),
    keepAliveTimeout: config.SERVER_KEEPALIVE_TIMEOUT_MS,
    connectionsCheckingInterval: Math.min(5000, requestTimeout),
  });
  const open = admitConnections(server, (ip) => isTrustedProxy(config, ip));
  serveInTurns(server, handler);
  // Disconnect a client that stops reading its response. Use twice the request timeout, so that a call that times out
  // still has time to send its timeout error.
  server.timeout = Math.min(2 * requestTimeout, 2 ** 31 - 1);

  const port: number = config[setting];
  try {
    await once(server.listen({ port, host, backlog: 4096 }), 'listening');
  } catch (error) {
    throw new PortError(setting, `${host ?? ''}:${port}`, error as NodeJS.ErrnoException);
  }

  const bound = server.address() as AddressInfo;
  const name = ['::', '0.0.0.0'].includes(bound.address) ? '127.0.0.1' : bound.address;
  return {
    server,
    url: `http://${name.includes(':') ? `[${name}]` : name}:${bound.port}`,
    close: () => drain(server, open, () => (stopping = true)),
  };
}
