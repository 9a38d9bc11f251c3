// This folder holds the checks that `loadConfig` runs in addition to parsing each setting. This file finds settings
// that contradict each other, `unknown-names.ts` finds misspelt names, and `likely-mistakes.ts` warns about values that
// are valid but suspicious, using `unit-warnings.ts` and `checksums.ts`.

import { PUBLIC_NETWORKS } from '../networks.js';
import { parsePrivateKey } from '../values/private-key.js';
import type { Settings } from '../schema.js';

type Given = Record<string, string>;

const REAL_NETWORK_SETTINGS = ['MIRROR_NODE_URL', 'MIRROR_NODE_URL_WEB3', 'OPERATOR_ID_MAIN', 'OPERATOR_KEY_MAIN'];

/**
 * Yields an error if the relay would start the embedded devnet although other settings suggest a real network.
 * Otherwise an incomplete configuration would start a local chain that could be mistaken for the real one.
 */
function* devnetConflicts(chainId: number | undefined, given: Given): Generator<string> {
  const realNetworkNames = REAL_NETWORK_SETTINGS.filter((name) => name in given);
  const [publicNetwork] = Object.entries(PUBLIC_NETWORKS).find(([, network]) => network.chainId === chainId) ?? [];
  if ('HEDERA_NETWORK' in given) {
    for (const name of realNetworkNames)
      yield `${name} cannot be set when HEDERA_NETWORK is devnet, which brings its own`;
  } else if (realNetworkNames.length > 0) {
    yield `HEDERA_NETWORK must be set, since ${realNetworkNames.join(' and ')} ${realNetworkNames.length > 1 ? 'are' : 'is'}`;
  } else if (publicNetwork !== undefined) {
    yield `HEDERA_NETWORK must be set, since CHAIN_ID is that of ${publicNetwork}`;
  } else if (given.NODE_ENV?.toLowerCase() === 'production') {
    yield 'HEDERA_NETWORK must be set when NODE_ENV is production; write devnet to run the embedded network';
  }
}

function* networkConflicts(settings: Partial<Settings>, given: Given): Generator<string> {
  const { HEDERA_NETWORK: network, CHAIN_ID: chainId } = settings;
  if (network === 'devnet') {
    yield* devnetConflicts(chainId, given);
    return;
  }
  if (typeof network === 'string' && chainId !== undefined && chainId !== PUBLIC_NETWORKS[network].chainId) {
    yield `CHAIN_ID must be 0x${PUBLIC_NETWORKS[network].chainId.toString(16)} on ${network}, or left out`;
  }
  if (network !== undefined && settings.MIRROR_NODE_URL?.length === 0) yield 'MIRROR_NODE_URL must be set';
  if (settings.READ_ONLY !== false) return;

  // A plugin may sign in place of the key. Whether one does is only known once the plugins have started.
  const hasPlugins = settings.RELAY_PLUGINS?.length !== 0;
  for (const name of hasPlugins ? ['OPERATOR_ID_MAIN'] : ['OPERATOR_ID_MAIN', 'OPERATOR_KEY_MAIN']) {
    if (!(name in given)) yield `${name} must be set, unless READ_ONLY is true`;
  }
  const { OPERATOR_KEY_MAIN: key, OPERATOR_KEY_FORMAT: format } = settings;
  if (key !== undefined && format !== undefined && !parsePrivateKey(key, format)) {
    yield `OPERATOR_KEY_MAIN is not a private key in ${format} format; for a bare key of 64 hex digits, set OPERATOR_KEY_FORMAT to HEX_ECDSA or HEX_ED25519`;
  }
}

function* paymasterConflicts(settings: Partial<Settings>): Generator<string> {
  const { PAYMASTER_ACCOUNTS: accounts, PAYMASTER_ACCOUNTS_WHITELISTS: whitelists = [] } = settings;
  for (const { accountId } of whitelists) {
    if (accounts?.every((account) => account.accountId !== accountId)) {
      yield `PAYMASTER_ACCOUNTS_WHITELISTS names ${accountId}, which is not in PAYMASTER_ACCOUNTS`;
    }
  }
}

/** Yields conflicts among the settings for caller identity and request limits. */
function* callerConflicts(settings: Partial<Settings>, given: Given): Generator<string> {
  if (settings.IP_RATE_LIMIT_STORE?.toUpperCase() === 'REDIS' && settings.REDIS_ENABLED === false) {
    yield 'IP_RATE_LIMIT_STORE is REDIS, so REDIS_URL must be set and REDIS_ENABLED must not be false';
  }

  const { TRUSTED_PROXIES: proxies, RATE_LIMIT_IDENTITY: identity } = settings;
  const noProxies = proxies === 0 || (Array.isArray(proxies) && proxies.length === 0);
  if (noProxies && 'TRUSTED_PROXY_HEADER' in given) yield 'TRUSTED_PROXY_HEADER needs TRUSTED_PROXIES';
  if (!identity) return;

  if (identity.place === 'jwt') {
    if ('JWT_SECRET' in given === 'JWT_JWKS_URL' in given) {
      yield 'RATE_LIMIT_IDENTITY names a JWT claim, so exactly one of JWT_SECRET and JWT_JWKS_URL must be set';
    }
  } else if (identity.place !== 'ip' && noProxies) {
    yield `RATE_LIMIT_IDENTITY needs TRUSTED_PROXIES, since any caller can make up a ${identity.place}`;
  }
}

/**
 * A paymaster is an account that pays the gas of transactions to the recipients on its whitelist. Yields a warning for
 * each recipient that is on several whitelists, because only the last of those paymasters pays.
 */
export function* paymasterOverlaps({ PAYMASTER_ACCOUNTS_WHITELISTS: whitelists }: Settings): Generator<string> {
  const sponsors = new Map<string, string[]>();
  for (const { accountId, recipients } of whitelists) {
    for (const recipient of recipients) {
      const earlier = (sponsors.get(recipient) ?? []).filter((other) => other !== accountId);
      sponsors.set(recipient, [...earlier, accountId]);
    }
  }
  for (const [recipient, accounts] of sponsors) {
    if (accounts.length === 1) continue;
    yield `PAYMASTER_ACCOUNTS_WHITELISTS gives ${recipient} to ${accounts.join(' and to ')}; the last one pays`;
  }
}

/** Yields an error if the block cache is the main Redis. Another database of the same server shares its memory. */
function* blockCacheConflicts({
  REDIS_ENABLED,
  REDIS_URL: main,
  BLOCK_CACHE_URL: cache,
}: Partial<Settings>): Generator<string> {
  if (!REDIS_ENABLED || !main || !cache || main.master !== cache.master) return;
  if (cache.hosts.some((a) => main.hosts.some((b) => a.host === b.host && a.port === b.port))) {
    yield 'BLOCK_CACHE_URL must name another server than REDIS_URL, because blocks would fill the Redis that holds the budget';
  }
}

/**
 * Returns an error message for each combination of settings that is invalid. A setting that failed to parse is missing
 * from `settings`; the caller has already reported it.
 */
export function conflicts(settings: Partial<Settings>, given: Given): string[] {
  return [
    ...networkConflicts(settings, given),
    ...paymasterConflicts(settings),
    ...callerConflicts(settings, given),
    ...blockCacheConflicts(settings),
  ];
}
