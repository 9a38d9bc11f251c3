import * as z from 'zod';
import { addressOrNull, hash32, integer, natural, orElse, orNull, timestamp } from './fields.js';

export const accountSchema = z.object({
  account: z.string(),
  evm_address: addressOrNull,
  /** The contract to which the account delegates under EIP-7702. */
  delegation_address: addressOrNull,
  balance: z.object({ balance: orNull(integer), timestamp: orNull(timestamp) }).nullable(),
  ethereum_nonce: orNull(integer),
  key: orNull(z.object({ _type: z.string(), key: z.string() })),
  receiver_sig_required: orNull(z.boolean()),
  deleted: orNull(z.boolean()),
  created_timestamp: orNull(timestamp),
});
export type MirrorAccount = z.output<typeof accountSchema>;

export const blockSchema = z.object({
  number: integer,
  hash: hash32,
  previous_hash: hash32,
  timestamp: z.object({ from: timestamp, to: timestamp }),
  /**
   * The number of Hedera transactions in the block, including non-EVM ones. Defaults to 1, so that a block with an
   * unknown count is not treated as empty.
   */
  count: orElse(natural, 1n),
  gas_used: orElse(natural, null),
  size: orElse(natural, null),
  hapi_version: orElse(z.string(), null),
});
export type MirrorBlock = z.output<typeof blockSchema>;

const transfers = z.array(z.object({ account: orNull(z.string()), amount: integer })).default([]);

export const transactionSchema = z.object({
  transaction_id: z.string(),
  name: z.string(),
  result: z.string(),
  nonce: z.int(),
  scheduled: orNull(z.boolean()),
  parent_consensus_timestamp: orNull(timestamp),
  consensus_timestamp: timestamp,
  entity_id: orNull(z.string()),
  node: orNull(z.string()),
  charged_tx_fee: integer,
  memo_base64: orNull(z.string()),
  transfers,
  staking_reward_transfers: transfers,
});
export type MirrorTransaction = z.output<typeof transactionSchema>;

export const networkFeesSchema = z.object({
  fees: z.array(z.object({ gas: integer, transaction_type: z.string() })),
  timestamp,
});

const positive = integer.refine((value) => value > 0n);
const rate = z.object({ cent_equivalent: positive, hbar_equivalent: positive, expiration_time: z.int() });

export const exchangeRatesSchema = z.object({ current_rate: rate, next_rate: rate, timestamp });
export type MirrorExchangeRates = z.output<typeof exchangeRatesSchema>;

/** A snapshot of account balances, taken at `timestamp`. */
export const balancesSchema = z.object({
  timestamp: orNull(timestamp),
  balances: z.array(z.object({ balance: integer })),
});

export const tokenSchema = z.object({ token_id: z.string(), created_timestamp: orNull(timestamp) });

export const scheduleSchema = z.object({ schedule_id: z.string(), consensus_timestamp: orNull(timestamp) });
