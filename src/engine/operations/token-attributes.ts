import type { proto } from '@hiero-ledger/proto';
import { NANOS_PER_SECOND } from '../formats/encoding.js';
import { encodeKey, isValidKey } from '../formats/keys.js';
import { KEY_ROLES, type KeyRole, type Token } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { ensure, type Operation, Refusal } from './operation.js';
import { MAX_METADATA_BYTES } from './supply.js';

const MAX_TEXT_BYTES = 100;
const MIN_RENEWAL_SECONDS = 2_592_000n;
const MAX_LIFETIME_SECONDS = 8_000_001n;

const INVALID_KEY: Record<KeyRole, Status> = {
  admin: 'INVALID_ADMIN_KEY',
  kyc: 'INVALID_KYC_KEY',
  freeze: 'INVALID_FREEZE_KEY',
  wipe: 'INVALID_WIPE_KEY',
  supply: 'INVALID_SUPPLY_KEY',
  feeSchedule: 'INVALID_CUSTOM_FEE_SCHEDULE_KEY',
  pause: 'INVALID_PAUSE_KEY',
  metadata: 'INVALID_METADATA_KEY',
};

export type TokenKeys = Partial<Record<KeyRole, proto.IKey>>;

/**
 * The token attributes that can be set both at creation and by an update. To give the token no key for a role, set that
 * role in `keys` to an empty `KeyList`.
 */
export interface Attributes extends Partial<
  Pick<
    Token,
    'name' | 'symbol' | 'memo' | 'metadata' | 'treasury' | 'expirySeconds' | 'autoRenewAccount' | 'autoRenewSeconds'
  >
> {
  keys?: TokenKeys;
}

export function isRemoval(key: proto.IKey): boolean {
  return Boolean(key.keyList) && !key.keyList?.keys?.length;
}

export function checkTexts({ name, symbol, memo, metadata }: Attributes): void {
  checkText(memo, 'MEMO_TOO_LONG');
  ensure(symbol !== '', 'MISSING_TOKEN_SYMBOL');
  checkText(symbol, 'TOKEN_SYMBOL_TOO_LONG');
  ensure(name !== '', 'MISSING_TOKEN_NAME');
  checkText(name, 'TOKEN_NAME_TOO_LONG');
  ensure((metadata?.length ?? 0) <= MAX_METADATA_BYTES, 'METADATA_TOO_LONG');
}

function checkText(text = '', tooLong: Status): void {
  ensure(Buffer.byteLength(text) <= MAX_TEXT_BYTES, tooLong);
  ensure(!text.includes('\0'), 'INVALID_ZERO_BYTE_IN_STRING');
}

export function checkKeys(keys: TokenKeys, { atPrecheck = false } = {}): void {
  const role = KEY_ROLES.find((role) => keys[role] && !isRemoval(keys[role]) && !isValidKey(keys[role]));
  if (role) throw new Refusal(INVALID_KEY[role], atPrecheck);
}

export function withKeys(current: Token['keys'], changes: TokenKeys): Token['keys'] {
  const entries = KEY_ROLES.map((role) => {
    const change = changes[role];
    return [role, change ? (isRemoval(change) ? undefined : encodeKey(change)) : current[role]] as const;
  });
  return Object.fromEntries(entries.filter(([, key]) => key));
}

export function secondsNow({ draft }: Operation): bigint {
  return draft.at / NANOS_PER_SECOND;
}

export function latestExpiry(op: Operation): bigint {
  return secondsNow(op) + MAX_LIFETIME_SECONDS;
}

export function checkExpiry(op: Operation, seconds: bigint): void {
  ensure(seconds > secondsNow(op) && seconds <= latestExpiry(op), 'INVALID_EXPIRATION_TIME');
}

export function checkRenewal(seconds: bigint, outOfRange: Status): void {
  ensure(seconds > 0n, 'INVALID_RENEWAL_PERIOD');
  ensure(seconds >= MIN_RENEWAL_SECONDS && seconds <= MAX_LIFETIME_SECONDS, outOfRange);
}
