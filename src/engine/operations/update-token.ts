import { isRemoval } from '../formats/keys.js';
import { KEY_ROLES, type KeyRole, nftKey, ownerOf, relationKey, type Token } from '../state/token-tables.js';
import { associateAutomatically, canReceive } from './associations.js';
import { updatedLifetime } from './attributes.js';
import { addToRelation, adjust } from './balances.js';
import { ensure, ensureWellFormed, NO_KEY, type Operation } from './operation.js';
import { checkBatchSize } from './supply.js';
import { type Attributes, checkKeys, checkTexts, withKeys } from './token-attributes.js';

/**
 * The special serial number that a transaction record uses to say that all of a treasury's NFTs moved to a new
 * treasury.
 */
export const ALL_SERIALS = -1n;

/**
 * Updates a token. Omitted attributes are unchanged. A key's holder can replace that key, such as the supply key. The
 * new key must then sign too, unless `unverifiedKeys` is set.
 */
export function updateToken(op: Operation, num: number, changes: Attributes, { unverifiedKeys = false } = {}): void {
  const { keys = {}, ...fields } = changes;
  const { treasury } = fields;
  checkKeys(keys, { atPrecheck: true });
  requireSigners(op, op.anyToken(num), changes, unverifiedKeys);
  const token = op.token(num);
  checkTexts(fields);
  const lifetime = updatedLifetime(op, token, changes);
  // Hedera does not let an update replace an auto-renew account that has been deleted.
  if (changes.autoRenewAccount !== undefined && token.autoRenewAccount !== undefined)
    op.account(token.autoRenewAccount);
  if (treasury !== undefined && treasury !== token.treasury) changeTreasury(op, token, treasury);
  const given = Object.entries<unknown>(fields).filter(([, value]) => value !== undefined);
  op.updateToken(num, { ...Object.fromEntries(given), ...lifetime, keys: withKeys(token.keys, keys) });
  op.effects.entity = num;
}

/**
 * Updates the metadata of NFTs. The metadata key can update any NFT. The supply key can update only NFTs held by the
 * treasury.
 */
export function updateNfts(op: Operation, num: number, serials: bigint[], metadata?: Uint8Array): void {
  ensureWellFormed(serials.length > 0, 'MISSING_SERIAL_NUMBERS');
  // As on Hedera, the NFTs of a token that is paused or deleted can still be updated.
  const token = op.anyToken(num);
  const inTreasury = serials.every((serial) => ownerOf(op.nft(num, serial), token) === token.treasury);
  const keys = [token.keys.metadata, inTreasury ? token.keys.supply : undefined].flatMap((key) => key ?? []);
  ensure(keys.length > 0, inTreasury ? 'TOKEN_HAS_NO_METADATA_OR_SUPPLY_KEY' : NO_KEY.metadata);
  op.requireAll([keys.some((key) => op.hasTokenKey(key))]);
  checkTexts({ metadata });
  checkBatchSize(serials);
  const nfts = serials.map((serial) =>
    op.nft(num, serial, serial > 0n ? undefined : 'INVALID_TOKEN_NFT_SERIAL_NUMBER'),
  );
  for (const nft of nfts) op.draft.put(nftKey(num, nft.serial), { ...nft, metadata: metadata ?? nft.metadata });
  op.effects.entity = num;
}

/**
 * Checks the signatures that a token update needs. Anyone may extend the expiry. Each of the token's keys may authorize
 * its own replacement, and the metadata key may change the metadata. Every other change needs the admin key.
 */
function requireSigners(op: Operation, token: Token, changes: Attributes, unverifiedKeys: boolean): void {
  const { keys = {}, name, symbol, memo, metadata, treasury, autoRenewAccount, autoRenewSeconds } = changes;
  const holds = (role: KeyRole): boolean => token.keys[role] !== undefined && op.hasTokenKey(token.keys[role]);
  const removes = Object.values(keys).some((key?: (typeof keys)[KeyRole]) => key && isRemoval(key));
  const forAdmin = [name, symbol, memo, treasury, autoRenewAccount, autoRenewSeconds, keys.admin];
  const needsAdmin = removes || forAdmin.some((field) => field !== undefined) || (metadata && !token.keys.metadata);
  ensure(!needsAdmin || token.keys.admin, 'TOKEN_IS_IMMUTABLE');
  const signed = [
    treasury === undefined || op.isSignedBy(treasury),
    autoRenewAccount === undefined || op.isSignedBy(autoRenewAccount, 'INVALID_AUTORENEW_ACCOUNT'),
    op.isSignedByNewKey(keys.admin),
  ];
  const roles = KEY_ROLES.filter((role) => keys[role]);
  // A token can never gain a key for a role that it has no key for.
  for (const role of roles) ensure(token.keys[role], token.keys.admin ? NO_KEY[role] : 'TOKEN_IS_IMMUTABLE');
  // Check every key that could help to authorize the update, even after one has turned out to be missing. If the update
  // is scheduled, its schedule collects signatures only from the keys that are checked here.
  const withoutAdmin = needsAdmin
    ? [false]
    : [
        !metadata || holds('metadata'),
        ...roles.flatMap((role) => [holds(role), unverifiedKeys || op.hasKey(keys[role] ?? {})]),
      ];
  const isAuthorized = holds('admin') || withoutAdmin.every(Boolean);
  op.requireAll([...signed, isAuthorized]);
}

function changeTreasury(op: Operation, token: Token, to: number): void {
  const { num, treasury: from } = token;
  ensure(canReceive(op, to, num), 'NO_REMAINING_AUTOMATIC_ASSOCIATIONS');
  associateAutomatically(op, to, token);
  const received = { ...op.relation(to, num, { mayBeFrozen: true }), frozen: false, kycGranted: true };
  op.draft.put(relationKey(received), received);
  const held = op.relation(from, num);
  const { balance } = held;
  if (balance === 0n) return;
  ensure(held.kycGranted, 'TOKEN_HAS_NO_KYC_KEY');
  if (token.isNft) {
    ensure(received.balance === 0n, 'TRANSACTION_REQUIRES_ZERO_TOKEN_BALANCES');
    addToRelation(op, held, -balance);
    addToRelation(op, received, balance);
    op.effects.nftTransfers = [{ token: num, serial: ALL_SERIALS, from, to }];
  } else {
    adjust(op, { token: num, account: from, amount: -balance });
    adjust(op, { token: num, account: to, amount: balance });
  }
}
