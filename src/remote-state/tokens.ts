import * as z from 'zod';
import { entityId, longZero, NANOS_PER_SECOND } from '../engine/formats/encoding.js';
import { AUTO_RENEW_SECONDS } from '../engine/state/state.js';
import { type CustomFee, HBAR, type Price, type Token } from '../engine/state/token-tables.js';
import { base64Bytes, encodedKey, entity, integer, optional, smallInteger, timestamp } from './mirror-json.js';
import type { PastMirror } from './past-mirror.js';

const priceFields = { amount: integer, denominating_token_id: optional(entity) };
const fractionSchema = z.object({ numerator: integer, denominator: integer });
const collectorSchema = z.object({ collector_account_id: entity, all_collectors_are_exempt: optional(z.boolean()) });

const feesSchema = z.object({
  created_timestamp: optional(timestamp),
  fixed_fees: optional(z.array(collectorSchema.extend(priceFields))),
  fractional_fees: optional(
    z.array(
      collectorSchema.extend({
        amount: fractionSchema,
        minimum: optional(integer),
        maximum: optional(integer),
        net_of_transfers: optional(z.boolean()),
      }),
    ),
  ),
  royalty_fees: optional(
    z.array(collectorSchema.extend({ amount: fractionSchema, fallback_fee: optional(z.object(priceFields)) })),
  ),
});

const tokenSchema = z.object({
  admin_key: encodedKey,
  auto_renew_account: optional(entity),
  auto_renew_period: optional(integer),
  created_timestamp: timestamp,
  custom_fees: optional(feesSchema),
  decimals: smallInteger,
  deleted: optional(z.boolean()),
  expiry_timestamp: optional(integer),
  fee_schedule_key: encodedKey,
  freeze_default: z.boolean(),
  freeze_key: encodedKey,
  initial_supply: integer,
  kyc_key: encodedKey,
  max_supply: integer,
  memo: optional(z.string()),
  metadata: optional(base64Bytes),
  metadata_key: encodedKey,
  name: z.string(),
  pause_key: encodedKey,
  pause_status: optional(z.string()),
  supply_key: encodedKey,
  supply_type: z.string(),
  symbol: z.string(),
  total_supply: integer,
  treasury_account_id: entity,
  type: z.string(),
  wipe_key: encodedKey,
});

const serialsSchema = z.object({
  nfts: z.array(z.object({ serial_number: integer, created_timestamp: optional(timestamp) })),
});

/** Reads a token as it was at the block. Resolves to `undefined` if it did not exist then. */
export async function readToken(mirror: PastMirror, num: number): Promise<Token | undefined> {
  const json = await mirror.get(`tokens/${entityId(num)}?${mirror.asOf}`, tokenSchema);
  if (!json || json.created_timestamp > mirror.time) return undefined;
  const isNft = json.type === 'NON_FUNGIBLE_UNIQUE';
  const [supply, lastSerial] = await Promise.all([
    // Call `totalSupply()` at the block, because the route's `total_supply` may be the current supply even with a
    // timestamp. A real mirror cannot call a deleted token, but that token's supply no longer changes, so the route's
    // value is right for it.
    json.deleted
      ? json.total_supply
      : mirror.view<bigint>({ to: longZero(num), signature: 'totalSupply() returns (uint256)' }),
    isNft ? lastSerialOf(mirror, num) : 0n,
  ]);
  if (isNft && lastSerial < supply) throw mirror.lagsOn(`all NFTs of ${entityId(num)}`);
  const defaultExpiry = json.created_timestamp + BigInt(AUTO_RENEW_SECONDS) * NANOS_PER_SECOND;
  return {
    num,
    createdAt: json.created_timestamp,
    isNft,
    name: json.name,
    symbol: json.symbol,
    memo: json.memo ?? '',
    metadata: json.metadata ?? new Uint8Array(),
    decimals: json.decimals,
    treasury: json.treasury_account_id,
    keys: {
      admin: json.admin_key,
      kyc: json.kyc_key,
      freeze: json.freeze_key,
      wipe: json.wipe_key,
      supply: json.supply_key,
      feeSchedule: json.fee_schedule_key,
      pause: json.pause_key,
      metadata: json.metadata_key,
    },
    initialSupply: json.initial_supply,
    supply,
    maxSupply: json.supply_type === 'FINITE' ? json.max_supply : 0n,
    lastSerial,
    freezeDefault: json.freeze_default,
    paused: json.pause_status === 'PAUSED',
    deleted: json.deleted ?? false,
    expirySeconds: (json.expiry_timestamp ?? defaultExpiry) / NANOS_PER_SECOND,
    autoRenewAccount: json.auto_renew_account,
    autoRenewSeconds: json.auto_renew_period,
    fees: json.custom_fees ? feesOf(json.custom_fees) : [],
    feesSetAt: json.custom_fees?.created_timestamp ?? json.created_timestamp,
  };
}

function priceOf(json: { amount: bigint; denominating_token_id?: number }): Price {
  return { amount: json.amount, token: json.denominating_token_id ?? HBAR };
}

function collectorOf(json: z.output<typeof collectorSchema>): Pick<CustomFee, 'collector' | 'allCollectorsExempt'> {
  return { collector: json.collector_account_id, allCollectorsExempt: json.all_collectors_are_exempt ?? false };
}

function feesOf({
  fixed_fees = [],
  fractional_fees = [],
  royalty_fees = [],
}: z.output<typeof feesSchema>): CustomFee[] {
  return [
    ...fixed_fees.map((fee): CustomFee => ({ type: 'fixed', ...collectorOf(fee), ...priceOf(fee) })),
    ...fractional_fees.map((fee): CustomFee => {
      const { minimum = 0n, maximum = 0n, net_of_transfers: netOfTransfers = false } = fee;
      return { type: 'fractional', ...collectorOf(fee), ...fee.amount, minimum, maximum, netOfTransfers };
    }),
    ...royalty_fees.map((fee): CustomFee => {
      const fallback = fee.fallback_fee && priceOf(fee.fallback_fee);
      return { type: 'royalty', ...collectorOf(fee), ...fee.amount, fallback };
    }),
  ];
}

/**
 * Returns the highest serial number that had been minted at the block. The mirror lists only the current NFTs, burned
 * ones included. Serial numbers rise with time, so a binary search finds the last NFT that is old enough.
 */
async function lastSerialOf(mirror: PastMirror, token: number): Promise<bigint> {
  let low = 0n;
  let high: bigint | undefined;
  while (high === undefined || low < high) {
    const upTo = high === undefined ? '' : `&serialnumber=lte:${(low + high + 1n) / 2n}`;
    const page = await mirror.get(`tokens/${entityId(token)}/nfts?order=desc&limit=1${upTo}`, serialsSchema);
    const [nft] = page?.nfts ?? [];
    if (nft && (nft.created_timestamp ?? 0n) > mirror.time) high = nft.serial_number - 1n;
    else if (high === undefined) return nft?.serial_number ?? 0n;
    else low = (low + high + 1n) / 2n;
  }
  return low;
}
