import * as z from 'zod';
import { durationFormats } from '../values/duration.js';
import { hbars, readJson, readWholeNumber, tinybars } from '../values/formats.js';
import { PUBLIC_NETWORKS } from '../networks.js';
import { schema, type Settings } from '../schema.js';
import { addressChecksumWarnings, entityChecksumWarnings } from './checksums.js';
import { durationWarning, hbarWarning, tinybarWarning, windowWarning } from './unit-warnings.js';

type Given = Record<string, string | undefined>;

const CALL_LIMITS = ['TIER_1_RATE_LIMIT', 'TIER_2_RATE_LIMIT', 'TIER_3_RATE_LIMIT', 'DEFAULT_RATE_LIMIT'] as const;
const BYTE_LIMITS = ['SEND_RAW_TRANSACTION_SIZE_LIMIT', 'CALL_DATA_SIZE_LIMIT'] as const;

/**
 * Returns a warning if the value seems to be in the wrong unit. The unit is inferred from the setting's format, so new
 * settings are checked automatically.
 */
function unitWarning(name: string, setting: z.ZodPrefault | z.ZodOptional, text: string): string | undefined {
  const format = setting.unwrap();
  if (format === tinybars) return tinybarWarning(text);
  if (format === hbars) return hbarWarning(text);
  if (name === 'HBAR_RATE_LIMIT_DURATION') return windowWarning(text);
  return durationFormats.has(format) ? durationWarning(text, Number(z.parse(setting, undefined))) : undefined;
}

function* unitWarnings({ READ_ONLY: readOnly }: Settings, given: Given): Generator<string> {
  for (const [name, setting] of Object.entries(schema.shape)) {
    if (readOnly && name.startsWith('HBAR_')) continue;
    const text = given[name];
    const warning = text === undefined ? undefined : unitWarning(name, setting, text);
    if (warning !== undefined) yield `${name} ${warning}`;
  }
}

function* checksumWarnings({ CHAIN_ID: chainId }: Settings, given: Given): Generator<string> {
  const [network] = Object.entries(PUBLIC_NETWORKS).find(([, known]) => known.chainId === chainId) ?? [];
  for (const name of ['HEDERA_NETWORK', 'OPERATOR_ID_MAIN', 'PAYMASTER_ACCOUNTS', 'PAYMASTER_ACCOUNTS_WHITELISTS']) {
    for (const warning of entityChecksumWarnings(given[name] ?? '', network)) yield `${name} ${warning}`;
  }
  for (const name of ['PAYMASTER_WHITELIST', 'PAYMASTER_ACCOUNTS_WHITELISTS']) {
    for (const warning of addressChecksumWarnings(given[name] ?? '')) yield `${name} ${warning}`;
  }
}

function* paymasterWarnings(settings: Settings, given: Given): Generator<string> {
  const { PAYMASTER_ENABLED: enabled, PAYMASTER_WHITELIST: recipients, MAX_GAS_ALLOWANCE_HBAR: allowance } = settings;
  if (enabled && allowance === 0n) {
    yield 'PAYMASTER_ENABLED is true, but MAX_GAS_ALLOWANCE_HBAR is 0, so the operator sponsors nothing; set an allowance such as 1 HBAR';
  }
  if (enabled && recipients.length === 0) {
    yield 'PAYMASTER_ENABLED is true, but PAYMASTER_WHITELIST is empty, so the operator sponsors nothing; list the recipients, or *';
  }
  if (given.PAYMASTER_ENABLED === undefined && (recipients.length > 0 || allowance > 0n)) {
    yield `${recipients.length > 0 ? 'PAYMASTER_WHITELIST' : 'MAX_GAS_ALLOWANCE_HBAR'} has no effect until PAYMASTER_ENABLED is true`;
  }

  const rows = readJson(given.PAYMASTER_ACCOUNTS ?? '[]') as (string | number)[][];
  for (const [index, { accountId, maxAllowanceTinybars }] of settings.PAYMASTER_ACCOUNTS.entries()) {
    const warning =
      maxAllowanceTinybars === 0n ? 'is 0, so it sponsors nothing' : hbarWarning(String(rows[index]?.flat()[3]).trim());
    if (warning !== undefined) yield `PAYMASTER_ACCOUNTS: the allowance of ${accountId} ${warning}`;
    const lists = settings.PAYMASTER_ACCOUNTS_WHITELISTS.filter((list) => list.accountId === accountId);
    if (lists.every((list) => list.recipients.length === 0)) {
      yield `PAYMASTER_ACCOUNTS: ${accountId} has no recipient in PAYMASTER_ACCOUNTS_WHITELISTS, so it sponsors nothing`;
    }
  }
}

/** Yields a warning for each value that `effectiveSettings` overrides. */
function* overrideWarnings({ REDIS_ENABLED, REDIS_URL, REDIS_PASSWORD }: Settings, given: Given): Generator<string> {
  // `auto` gets the warning even on a single core, because the same settings may later run on a larger machine.
  if (!REDIS_ENABLED && given.WORKERS !== undefined && readWholeNumber(given.WORKERS) !== 1n) {
    yield `WORKERS is ${given.WORKERS}, but only one worker runs, because without Redis each would spend the whole budget; set REDIS_URL`;
  }
  if (REDIS_ENABLED && REDIS_PASSWORD !== undefined && REDIS_PASSWORD !== REDIS_URL.password) {
    yield 'REDIS_PASSWORD is ignored, because REDIS_URL has a password of its own';
  }
}

function* limitWarnings(settings: Settings): Generator<string> {
  for (const name of settings.RATE_LIMIT_DISABLED ? [] : CALL_LIMITS) {
    if (settings[name] === 0) yield `${name} is 0, which refuses every call; RATE_LIMIT_DISABLED=true turns limits off`;
  }
  if (!settings.RATE_LIMIT_DISABLED && settings.WORKERS > 1 && settings.IP_RATE_LIMIT_STORE?.toUpperCase() === 'LRU') {
    yield `IP_RATE_LIMIT_STORE is LRU, so each of the ${settings.WORKERS} workers allows the whole of every request limit; REDIS shares them`;
  }
  for (const name of BYTE_LIMITS) {
    const bytes = settings[name];
    if (bytes > 0 && bytes <= 256) yield `${name} is ${bytes} bytes; if you meant kilobytes, write ${bytes * 1024}`;
  }
  const { TRUSTED_PROXIES: proxies } = settings;
  if (Array.isArray(proxies) && proxies.some(({ bits }) => bits === 0)) {
    yield 'TRUSTED_PROXIES trusts every address, so a caller can claim any IP; list your proxies, or give their number';
  }
}

/**
 * Returns warnings about values that are valid but probably not what the operator meant. They are not errors, because
 * earlier releases accepted these values and an upgrade would then fail to start.
 */
export function likelyMistakes(settings: Settings, given: Given): string[] {
  return [
    ...unitWarnings(settings, given),
    ...checksumWarnings(settings, given),
    ...paymasterWarnings(settings, given),
    ...limitWarnings(settings),
    ...overrideWarnings(settings, given),
  ];
}
