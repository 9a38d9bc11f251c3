import { callerConflicts } from './caller-conflicts.js';
import { PUBLIC_NETWORKS } from '../networks.js';
import { parsePrivateKey } from '../values/private-key.js';
import type { Settings } from '../schema.js';

type Given = Record<string, string>;

const REAL_NETWORK_SETTINGS = ['MIRROR_NODE_URL', 'MIRROR_NODE_URL_WEB3', 'OPERATOR_ID_MAIN', 'OPERATOR_KEY_MAIN'];

/** Half a configuration must never start a chain that only looks real. */
function* devnetConflicts(chainId: number | undefined, given: Given): Generator<string> {
  const stray = REAL_NETWORK_SETTINGS.filter((name) => name in given);
  const [lookalike] = Object.entries(PUBLIC_NETWORKS).find(([, network]) => network.chainId === chainId) ?? [];
  if ('HEDERA_NETWORK' in given) {
    for (const name of stray) yield `${name} cannot be set when HEDERA_NETWORK is devnet, which brings its own`;
  } else if (stray.length > 0) {
    yield `HEDERA_NETWORK must be set, since ${stray.join(' and ')} ${stray.length > 1 ? 'are' : 'is'}`;
  } else if (lookalike !== undefined) {
    yield `HEDERA_NETWORK must be set, since CHAIN_ID is that of ${lookalike}`;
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

  for (const name of ['OPERATOR_ID_MAIN', 'OPERATOR_KEY_MAIN']) {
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

/** `auto` counts on any machine, so that settings which work on a small one work on a large one too. */
function* workerConflicts(
  { WORKERS: count = 1, REDIS_ENABLED: redis }: Partial<Settings>,
  given: Given,
): Generator<string> {
  if (redis === false && (count > 1 || given.WORKERS?.toLowerCase() === 'auto')) {
    yield 'WORKERS must be 1 without Redis, or each worker would have a budget, a pool and limits of its own; set REDIS_URL';
  }
}

/** What is given twice, and settled by its order. */
export function* overlaps({ PAYMASTER_ACCOUNTS_WHITELISTS: whitelists }: Settings): Generator<string> {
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

/** Problems between settings. One that could not be read is absent from `settings`, and has been reported. */
export function conflicts(settings: Partial<Settings>, given: Given): string[] {
  return [
    ...networkConflicts(settings, given),
    ...paymasterConflicts(settings),
    ...workerConflicts(settings, given),
    ...callerConflicts(settings, given),
  ];
}
