import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadConfig, type Environment } from '../../config/load-config.js';
import { mirrorSettings } from '../../config/settings/mirror.js';
import { networkSettings } from '../../config/settings/network.js';
import { readSettings } from '../../config/settings/reads.js';
import { createRelay } from '../../relay.js';
import { ErrorCode, RpcError, UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { quietRuntime } from '../checks/finding.js';

const INHERITED_SETTINGS = new Set(
  [networkSettings, mirrorSettings, readSettings].flatMap(({ shape }) => Object.keys(shape)),
);

export interface Reader {
  /** Calls a JSON-RPC method and returns its result. Throws an RpcError if the response is an error. */
  call<T>(method: string, ...params: unknown[]): Promise<T>;
  close(): Promise<void>;
}

/**
 * Starts a read-only relay on the loopback interface, and returns a client for it. The relay uses the operator's
 * network and mirrors, but no Redis, API keys, rate limits or plugins.
 */
export async function openReader(settings: Environment, clock: Clock): Promise<Reader> {
  const config = loadConfig({
    ...Object.fromEntries(Object.entries(settings).filter(([name]) => INHERITED_SETTINGS.has(name))),
    READ_ONLY: true,
    SERVER_HOST: '127.0.0.1',
    SERVER_PORT: 0,
    RPC_WS_ENABLED: false,
    RATE_LIMIT_DISABLED: true,
    // Point at a file that does not exist, so that this temporary relay does not load the operator's API keys.
    API_KEYS_FILE: join(tmpdir(), `hbar-relay-${randomUUID()}.json`),
  });
  const relay = await createRelay(config, { ...quietRuntime(), clock });
  return {
    async call<T>(method: string, ...params: unknown[]): Promise<T> {
      const response = await fetch(relay.url, {
        method: 'POST',
        headers: { 'content-type': 'application/json', connection: 'close' },
        body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
      });
      const { result, error } = (await response.json()) as { result: T; error?: { code: number; message: string } };
      if (!error) return result;
      const message = `${method}: ${error.message}`;
      throw error.code === ErrorCode.unavailable
        ? new UnavailableError('relay', message)
        : new RpcError(error.code, message);
    },
    close: () => relay.close(),
  };
}
