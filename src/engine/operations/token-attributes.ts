import type { proto } from '@hiero-ledger/proto';
import { encodeKey, isRemoval, isValidKey } from '../formats/keys.js';
import { KEY_ROLES, type KeyRole, type Token } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { checkMemo } from './attributes.js';
import { ensure, Refusal } from './operation.js';
import { MAX_METADATA_BYTES } from './supply.js';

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

/** The token attributes that can be set both at creation and by an update. */
export interface Attributes extends Partial<
  Pick<
    Token,
    'name' | 'symbol' | 'memo' | 'metadata' | 'treasury' | 'expirySeconds' | 'autoRenewAccount' | 'autoRenewSeconds'
  >
> {
  keys?: TokenKeys;
}

export function checkTexts({ name, symbol, memo, metadata }: Attributes): void {
  checkMemo(memo);
  ensure(symbol !== '', 'MISSING_TOKEN_SYMBOL');
  checkMemo(symbol, 'TOKEN_SYMBOL_TOO_LONG');
  ensure(name !== '', 'MISSING_TOKEN_NAME');
  checkMemo(name, 'TOKEN_NAME_TOO_LONG');
  ensure((metadata?.length ?? 0) <= MAX_METADATA_BYTES, 'METADATA_TOO_LONG');
}

export function checkKeys(keys: TokenKeys, { atPrecheck = false } = {}): void {
  const role = KEY_ROLES.find((role) => keys[role] && !isRemoval(keys[role]) && !isValidKey(keys[role]));
  if (role) throw new Refusal(INVALID_KEY[role], atPrecheck);
}

/**
 * Encodes the keys of a new token. As on Hedera, an empty key list is stored like any other key. The token then has that
 * role (for example, its holders need KYC), but using the role needs no signature.
 */
export function initialKeys(keys: TokenKeys): Token['keys'] {
  return Object.fromEntries(KEY_ROLES.flatMap((role) => (keys[role] ? [[role, encodeKey(keys[role])]] : [])));
}

/** Applies an update to a token's keys. In an update, an empty key list removes the role's key. */
export function withKeys(current: Token['keys'], changes: TokenKeys): Token['keys'] {
  const entries = KEY_ROLES.map((role) => {
    const change = changes[role];
    return [role, change ? (isRemoval(change) ? undefined : encodeKey(change)) : current[role]] as const;
  });
  return Object.fromEntries(entries.filter(([, key]) => key));
}
