import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { devnetConnection } from '../../config/devnet-settings.js';
import { loadConfig, type Config, type Environment } from '../../config/load-config.js';
import { startDevnet } from '../../devnet/devnet.js';
import type { Devnet } from '../../devnet/types.js';
import { formatHbar } from '../../hedera/units.js';
import { createRelay } from '../../index.js';
import { CommandFailure } from '../exit.js';

const READY_WITHIN_MS = 20_000;

/**
 * Returns settings that replace each paymaster (an extra account that sponsors users' gas) with a new devnet account,
 * because the real accounts do not exist on the devnet. The allowances and whitelists stay the same.
 */
function standInPaymasters(config: Config, devnet: Devnet): Environment {
  const standIns = config.PAYMASTER_ACCOUNTS.map((real) => ({ real, ...devnet.controls.chain.createAccount() }));
  return {
    PAYMASTER_ACCOUNTS: JSON.stringify(
      standIns.map(({ real, accountId, privateKey }) => [
        accountId,
        'HEX_ECDSA',
        privateKey,
        formatHbar(real.maxAllowanceTinybars),
      ]),
    ),
    PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify(
      config.PAYMASTER_ACCOUNTS_WHITELISTS.map(({ accountId, recipients }) => [
        standIns.find(({ real }) => real.accountId === accountId)?.accountId,
        recipients,
      ]),
    ),
  };
}

async function untilReady(url: string): Promise<void> {
  const deadline = performance.now() + READY_WITHIN_MS;
  while (performance.now() < deadline) {
    const response = await fetch(`${url}/health/readiness`);
    await response.text();
    if (response.status !== 503) return;
    await sleep(20);
  }
  throw new CommandFailure(`the relay was not ready within ${READY_WITHIN_MS / 1000} s`);
}

/**
 * Starts a temporary relay with the operator's settings, calls `use` with its URL, and then stops it. The relay is
 * isolated from production: it runs on a devnet, without Redis or a file of recorded spending, and with a copy of the
 * keys file.
 */
export async function withTrialRelay<T>(settings: Environment, use: (url: string) => Promise<T>): Promise<T> {
  // Parse the settings as READ_ONLY, which needs no private key, so that specs can run in CI without the operator's
  // key. The temporary relay below does not inherit this override.
  const config = loadConfig({ ...settings, READ_ONLY: true });
  const devnet = await startDevnet({ chainId: config.CHAIN_ID, blockTimeMs: config.DEVNET_BLOCK_TIME_MS });
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-e2e-'));
  try {
    const keysFile = join(folder, 'api-keys.json');
    if (existsSync(config.API_KEYS_FILE)) copyFileSync(config.API_KEYS_FILE, keysFile);
    const relay = await createRelay({
      ...settings,
      ...devnetConnection(devnet),
      ...standInPaymasters(config, devnet),
      CHAIN_ID: config.CHAIN_ID,
      MIRROR_NODE_URL_WEB3: '',
      REDIS_ENABLED: false,
      ...(config.IP_RATE_LIMIT_STORE?.toUpperCase() === 'REDIS' && { IP_RATE_LIMIT_STORE: 'LRU' }),
      API_KEYS_FILE: keysFile,
      SERVER_HOST: '127.0.0.1',
      SERVER_PORT: 0,
      WEB_SOCKET_PORT: 0,
      LOG_LEVEL: 'error',
    });
    try {
      await untilReady(relay.url);
      return await use(relay.url);
    } finally {
      await relay.close();
    }
  } finally {
    await devnet.close();
    rmSync(folder, { recursive: true });
  }
}
