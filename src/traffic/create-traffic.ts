import type { IncomingMessage } from 'node:http';
import type { RedisConnection } from '../cache/redis-connection.js';
import { parseIp } from '../config/ip.js';
import type { Config } from '../config/load-config.js';
import type { Caller } from '../rpc/caller.js';
import type { RpcError } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';

export interface Traffic {
  /** Who sent this HTTP request or WebSocket upgrade, or why they may not call. */
  identify(request: IncomingMessage): Caller | RpcError | Promise<Caller | RpcError>;
  /** Why transactions signed by this address are not taken, if they are not. */
  senderRefusal(sender: string): RpcError | undefined;
  close(): Promise<void>;
}

export function createTraffic(parts: { config: Config; runtime: Runtime; redis?: RedisConnection }): Promise<Traffic> {
  parts.runtime.logger.debug('Callers are told apart by IP');
  return Promise.resolve({
    identify: (request) => ({ ip: parseIp(request.socket.remoteAddress ?? '')?.toString() ?? '::' }),
    senderRefusal: () => undefined,
    close: () => Promise.resolve(),
  });
}
