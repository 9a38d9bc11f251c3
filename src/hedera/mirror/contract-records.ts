import * as z from 'zod';
import {
  addressOrNull,
  bytes,
  hash32,
  hex,
  hexInteger,
  integer,
  listOrEmpty,
  orNull,
  timestamp,
  word,
} from './fields.js';

/** A native call can name a negative amount or gas limit. It fails, and its record keeps the number. */
const natural = integer.transform((value) => (value < 0n ? 0n : value));

const accessListEntry = z.object({ address: hex, storage_keys: listOrEmpty(word) });

const authorization = z.object({
  chain_id: hexInteger,
  address: hex,
  nonce: natural,
  y_parity: hexInteger,
  r: hexInteger,
  s: hexInteger,
});

/** Amounts and prices are in weibar: the client always asks with `hbar=false`. */
export const contractResultSchema = z.object({
  hash: hash32,
  timestamp,
  result: z.string(),
  from: addressOrNull,
  to: addressOrNull,
  address: addressOrNull,
  contract_id: orNull(z.string()),
  created_contract_ids: listOrEmpty(z.string().nullable()),
  amount: orNull(natural),
  nonce: orNull(natural),
  function_parameters: bytes,
  call_result: bytes,
  /** Revert data in hex, or the name of a status. */
  error_message: orNull(z.string()),
  bloom: bytes,
  gas_limit: natural,
  gas_used: orNull(natural),
  gas_price: hexInteger,
  max_fee_per_gas: hexInteger,
  max_priority_fee_per_gas: hexInteger,
  type: orNull(z.int()),
  chain_id: hexInteger,
  // Older mirrors give a hex string here, which is `0x` for all that their network accepted.
  access_list: z.union([listOrEmpty(accessListEntry), z.string().transform(() => [])]).default([]),
  authorization_list: listOrEmpty(authorization),
  v: orNull(natural),
  r: hexInteger,
  s: hexInteger,
  block_number: orNull(integer),
  transaction_index: orNull(z.int()),
  /** Only in a result that was asked for alone. */
  state_changes: listOrEmpty(z.object({ address: hex, slot: word, value_read: word, value_written: orNull(word) })),
});
export type MirrorContractResult = z.output<typeof contractResultSchema>;

/**
 * These end a transaction before the EVM starts. Some of their records show gas all the same. INSUFFICIENT_TX_FEE and
 * INSUFFICIENT_PAYER_BALANCE are not among them: a run can end in those too, and then it has used gas.
 */
export const NEVER_RAN: ReadonlySet<string> = new Set([
  'CONSENSUS_GAS_EXHAUSTED',
  'DUPLICATE_TRANSACTION',
  'INVALID_ACCOUNT_ID',
  'INVALID_ETHEREUM_TRANSACTION',
  'INVALID_FILE_ID',
  'MAX_GAS_LIMIT_EXCEEDED',
  'THROTTLED_AT_CONSENSUS',
  'TRANSACTION_OVERSIZE',
  'WRONG_CHAIN_ID',
  'WRONG_NONCE',
]);

/** Whether the transaction reached the EVM, and so used its nonce. */
export function hasRun({ result, gas_used, block_number, transaction_index }: MirrorContractResult): boolean {
  if (result === 'SUCCESS' || result === 'CONTRACT_REVERT_EXECUTED') return true;
  // An immature record lacks its block too. A rejected one lacks only its index, and for good.
  const rejected = NEVER_RAN.has(result) || (transaction_index === null && block_number !== null);
  return !rejected && (gas_used ?? 0n) > 0n;
}

export const logSchema = z.object({
  address: hex,
  topics: listOrEmpty(word),
  data: bytes,
  index: z.int(),
  timestamp,
  transaction_hash: hash32,
  block_number: orNull(integer),
});
export type MirrorLog = z.output<typeof logSchema>;

export const actionSchema = z.object({
  index: z.int(),
  call_depth: z.int().min(0).max(1025),
  call_operation_type: orNull(z.string()),
  call_type: orNull(z.string()),
  from: addressOrNull,
  to: addressOrNull,
  gas: natural,
  gas_used: natural,
  /** In tinybar. */
  value: natural,
  input: bytes,
  result_data: bytes,
  result_data_type: z.string(),
});
export type MirrorAction = z.output<typeof actionSchema>;

/** A trace holds millions of words, so they are passed on as they are: hex, with or without 0x. */
export const stepSchema = z.object({
  pc: z.int(),
  op: z.string(),
  gas: z.int(),
  // A step that runs out of gas can cost up to 2^63.
  gas_cost: z.union([z.number(), z.bigint()]),
  depth: z.int(),
  stack: z.array(z.string()).nullish(),
  memory: z.array(z.string()).nullish(),
  storage: z.record(z.string(), z.string()).nullish(),
  reason: z.string().nullish(),
});
export type MirrorStep = z.output<typeof stepSchema>;

/** What comes with the steps. */
export const replaySchema = z.object({ failed: z.boolean(), return_value: bytes });
export type MirrorReplay = z.output<typeof replaySchema>;

export const contractSchema = z.object({
  // All else may be absent, and any JSON object from a proxy would then pass for a contract without code.
  contract_id: z.string(),
  runtime_bytecode: bytes,
  deleted: orNull(z.boolean()),
  nonce: orNull(integer),
});
export type MirrorContract = z.output<typeof contractSchema>;

export const stateSchema = z.object({ state: z.array(z.object({ slot: word, value: orNull(word) })) });

export const callResultSchema = z.object({ result: hex });
