import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadConfig } from '../../src/config/load-config.js';
import { createRelay } from '../../src/relay.js';
import { rpcClient } from './rpc-client.js';
import { testRuntime } from './runtime.js';
import { until } from './until.js';

const keysFolder = mkdtempSync(join(tmpdir(), 'hbar-relay-test-'));
process.once('exit', () => rmSync(keysFolder, { recursive: true, force: true }));

/** What an operator would set to reach this devnet. Request limits are off unless a test turns them on. */
export function settingsFor(devnet) {
  return {
    HEDERA_NETWORK: JSON.stringify(devnet.network),
    CHAIN_ID: String(devnet.chainId),
    MIRROR_NODE_URL: devnet.mirrorUrl,
    OPERATOR_ID_MAIN: devnet.operator.accountId,
    OPERATOR_KEY_MAIN: devnet.operator.privateKey,
    SERVER_HOST: '127.0.0.1',
    SERVER_PORT: '0',
    RATE_LIMIT_DISABLED: 'true',
    API_KEYS_FILE: join(keysFolder, `${randomUUID()}.json`),
    HBAR_LEDGER_DIR: 'off',
    // Test machines stall for longer than the default allows.
    REDIS_TIMEOUT_MS: '5000',
  };
}

export const untilReady = (client) => until(async () => (await client.http('/health/readiness')).status === 200);

/**
 * A relay in this process, on the devnet's clock, with a client's methods and its `logs`. To keep tests fast, it does not
 * wait for the mirror at start unless `settings` ask for that.
 */
export async function startRelay(devnet, settings = {}, { ready = true } = {}) {
  const config = loadConfig({ ...settingsFor(devnet), HBAR_WAIT_FOR_MIRROR: false, ...settings });
  const runtime = testRuntime({ clock: { now: () => devnet.controls.now() }, level: config.LOG_LEVEL });
  const relay = await createRelay(config, runtime);
  const client = rpcClient(relay.url);
  const close = () => client.close().finally(() => relay.close());
  if (ready) await untilReady(client).catch((error) => close().then(() => Promise.reject(error)));
  return { ...relay, ...client, logs: runtime.logs, close };
}
