import { entityId, formatTimestamp, NANOS_PER_SECOND } from '../../../engine/formats/encoding.js';
import { decodeKey, isRemoval } from '../../../engine/formats/keys.js';
import {
  type CustomFee,
  KEY_ROLES,
  type KeyRole,
  type Nft,
  nftKey,
  ownerOf,
  type Price,
  type Token,
  tokenKey,
} from '../../../engine/state/token-tables.js';
import { idOrNull, keyJson } from '../entities.js';
import { found } from '../http/mirror-error.js';
import type { View } from '../view.js';

const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');
export const roleJson = ({ keys }: Token, role: KeyRole): ReturnType<typeof keyJson> => {
  const key = keys[role] && decodeKey(keys[role]);
  // The mirror shows an empty key list as no key.
  return key && !isRemoval(key) ? keyJson(key) : null;
};
export const typeOf = ({ isNft }: Token): string => (isNft ? 'NON_FUNGIBLE_UNIQUE' : 'FUNGIBLE_COMMON');

export function tokenSummaryJson(token: Token): object {
  const { decimals, name, symbol } = token;
  return {
    admin_key: roleJson(token, 'admin'),
    decimals,
    metadata: base64(token.metadata),
    name,
    symbol,
    token_id: entityId(token.num),
    type: typeOf(token),
  };
}

export function tokenJson(token: Token, modifiedAt: bigint): object {
  const fees = (type: CustomFee['type']): object[] =>
    token.fees.filter((fee) => fee.type === type).map((fee) => feeJson(fee, token));
  const proportional = token.isNft ? { royalty_fees: fees('royalty') } : { fractional_fees: fees('fractional') };
  return {
    ...tokenSummaryJson(token),
    ...Object.fromEntries(KEY_ROLES.map((role) => [`${role.replace('S', '_s')}_key`, roleJson(token, role)])),
    auto_renew_account: idOrNull(token.autoRenewAccount),
    auto_renew_period: token.autoRenewSeconds ?? null,
    created_timestamp: formatTimestamp(token.createdAt),
    custom_fees: { created_timestamp: formatTimestamp(token.feesSetAt), fixed_fees: fees('fixed'), ...proportional },
    decimals: String(token.decimals),
    deleted: token.deleted,
    expiry_timestamp: token.expirySeconds * NANOS_PER_SECOND,
    freeze_default: token.freezeDefault,
    initial_supply: String(token.initialSupply),
    max_supply: String(token.maxSupply),
    memo: token.memo,
    modified_timestamp: formatTimestamp(modifiedAt),
    pause_status: flagJson(token.keys.pause, token.paused ? 'PAUSED' : 'UNPAUSED'),
    supply_type: token.maxSupply > 0n ? 'FINITE' : 'INFINITE',
    total_supply: String(token.supply),
    treasury_account_id: entityId(token.treasury),
  };
}

/** Returns a freeze, KYC or pause status, or `NOT_APPLICABLE` if the token lacks the corresponding key. */
export function flagJson(key: Uint8Array | undefined, state: string): string {
  return key ? state : 'NOT_APPLICABLE';
}

function priceJson({ amount, token }: Price): object {
  return { amount, denominating_token_id: idOrNull(token) };
}

function feeJson(fee: CustomFee, token: Token): object {
  const to = { all_collectors_are_exempt: fee.allCollectorsExempt, collector_account_id: entityId(fee.collector) };
  if (fee.type === 'fixed') return { ...to, ...priceJson(fee) };
  const amount = { numerator: fee.numerator, denominator: fee.denominator };
  if (fee.type === 'royalty') return { ...to, amount, fallback_fee: fee.fallback && priceJson(fee.fallback) };
  const terms = { maximum: fee.maximum || null, minimum: fee.minimum, net_of_transfers: fee.netOfTransfers };
  return { ...to, amount, denominating_token_id: entityId(token.num), ...terms };
}

/** Returns the account that holds an NFT, or `undefined` if the NFT was burned or wiped. */
export function holderOf(view: View, nft: Nft): number | undefined {
  return nft.deleted ? undefined : ownerOf(nft, found(view.row(tokenKey(nft.token))));
}

export function nftJson(view: View, nft: Nft): object {
  const { since } = found(view.ledger.state.tables.version(nftKey(nft.token, nft.serial), view.horizon));
  return {
    account_id: idOrNull(holderOf(view, nft)),
    created_timestamp: formatTimestamp(nft.createdAt),
    delegating_spender: idOrNull(nft.delegatingSpender),
    deleted: nft.deleted ?? found(view.row(tokenKey(nft.token))).deleted,
    metadata: base64(nft.metadata),
    modified_timestamp: formatTimestamp(since),
    serial_number: nft.serial,
    spender: idOrNull(nft.spender),
    token_id: entityId(nft.token),
  };
}
