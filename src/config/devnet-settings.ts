import { randomBytes } from 'node:crypto';
import { parseIp } from './values/ip.js';
import { givenSettings, type Environment } from './load-config.js';
import type { NodeMap } from './networks.js';
import { trafficSettings } from './settings/traffic.js';

interface LocalNetwork {
  network: NodeMap;
  mirrorUrl: string;
  operator: { accountId: string; privateKey: string };
}

const isLoopback = (host: string): boolean => host === 'localhost' || parseIp(host)?.range() === 'loopback';

/** Returns the settings that connect a relay to a devnet. They are the ordinary settings used for any other network. */
export function devnetConnection(devnet: LocalNetwork): Record<string, string> {
  return {
    HEDERA_NETWORK: JSON.stringify(devnet.network),
    CLIENT_TRANSPORT_SECURITY: 'false',
    MIRROR_NODE_URL: devnet.mirrorUrl,
    OPERATOR_ID_MAIN: devnet.operator.accountId,
    OPERATOR_KEY_MAIN: devnet.operator.privateKey,
    OPERATOR_KEY_FORMAT: 'DER',
    // Don't save HBAR spending to files. The files are named by chain id, so a devnet that uses a public network's
    // chain id would overwrite the record of real spending on that network.
    HBAR_LEDGER_DIR: 'off',
    // A relay with no record of its recent spending normally refuses transactions until the mirror node has caught up.
    // Skip that wait, because nothing has been spent on a new devnet.
    HBAR_WAIT_FOR_MIRROR: 'false',
  };
}

/** Returns the settings for a relay that runs on its embedded network, with defaults suited to development. */
export function devnetSettings(environment: Environment, devnet: LocalNetwork): Record<string, string> {
  const given = givenSettings(environment);
  const host = given.SERVER_HOST ?? '127.0.0.1';
  // Disable rate limits by default, because a contract test suite would hit them in seconds. Keep them enabled if the
  // user has configured any request limit setting.
  const limited = Object.keys(trafficSettings.shape).some((name) => name in given);
  const hasOwnAdminKeys = ['ADMIN_API_KEY_FILE', 'ADMIN_API_KEYS', 'ADMIN_API_KEYS_FILE'].some((name) => name in given);
  const generatesAdminKey = isLoopback(host) && !hasOwnAdminKeys;
  return {
    SERVER_HOST: host,
    RATE_LIMIT_DISABLED: String(!limited),
    ...(generatesAdminKey && { ADMIN_API_KEY: randomBytes(18).toString('base64url') }),
    ...given,
    // Every start creates a new chain, so use a random key prefix to avoid reading the previous chain's data from
    // Redis.
    REDIS_KEY_PREFIX: `${given.REDIS_KEY_PREFIX ?? 'hbar-relay'}-devnet-${randomBytes(4).toString('hex')}`,
    ...devnetConnection(devnet),
  };
}
