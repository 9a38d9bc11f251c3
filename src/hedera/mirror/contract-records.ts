import * as z from 'zod';
import { fitBytes, quantity, ZERO_WORD } from '../../rpc/hex.js';
import { ABORTS_DURING_EXECUTION } from '../statuses-during-execution.js';
import { accessList } from './access-list.js';
import {
  addressOrNull,
  bytes,
  hash32,
  hex,
  hexInteger,
  integer,
  listOrEmpty,
  natural,
  orElse,
  orNull,
  timestamp,
  word,
} from './fields.js';

const text = orElse(z.string(), null);
const count = orElse(natural, null);
const position = orElse(z.int().min(0), null);
/**
 * A transaction hash, or all zeros if the mirror node could not compute it. That happens, for example, when a
 * transaction has an access list and its call data was uploaded separately as a Hedera file.
 */
const transactionHash = orElse(hash32, ZERO_WORD);

const authorization = z.object({
  chain_id: hexInteger,
  address: bytes,
  nonce: hexInteger,
  y_parity: hexInteger,
  r: hexInteger,
  s: hexInteger,
});

/** The fields that a log has both in the logs endpoints and inside a contract result. */
const logFields = z.object({
  address: addressOrNull,
  contract_id: text,
  topics: orElse(z.array(orElse(word, ZERO_WORD)), null).transform((topics) => topics ?? []),
  data: bytes,
  /** The log's index within the block, not within the transaction. */
  index: z.int(),
});

/**
 * Gives a log both addresses of the contract that emitted it. `address` is the ordinary EVM address, if the contract
 * has one. `long_zero` is its Hedera id as an address: 0.0.1234 becomes 0x00…04d2.
 */
function withAddresses<Log extends z.output<typeof logFields>>(log: Log): Log & { address: string; long_zero: string } {
  const number = /\.(\d+)$/.exec(log.contract_id ?? '')?.[1];
  const longZero = number === undefined ? undefined : fitBytes(quantity(BigInt(number)), 20);
  const address = log.address ?? longZero ?? fitBytes('0x', 20);
  return { ...log, address, long_zero: longZero ?? address };
}

/**
 * The mirror node's record of an EVM transaction, similar to a receipt. Amounts and prices are in weibar (Hedera's
 * wei), because the client always queries with `hbar=false`.
 */
export const contractResultSchema = z.object({
  hash: transactionHash,
  timestamp,
  result: z.string(),
  from: addressOrNull,
  to: addressOrNull,
  address: addressOrNull,
  contract_id: text,
  created_contract_ids: listOrEmpty(z.string()),
  amount: count,
  nonce: count,
  function_parameters: bytes,
  call_result: bytes,
  /** Revert data in hex, or the name of a Hedera status. */
  error_message: text,
  bloom: bytes,
  gas_limit: orElse(natural, 0n),
  gas_used: count,
  gas_price: hexInteger,
  max_fee_per_gas: hexInteger,
  max_priority_fee_per_gas: hexInteger,
  type: position,
  chain_id: hexInteger,
  access_list: accessList,
  authorization_list: listOrEmpty(authorization),
  v: hexInteger,
  r: hexInteger,
  s: hexInteger,
  block_number: count,
  transaction_index: position,
  // The mirror node includes `logs` and `state_changes` only when a single result is fetched, not in lists.
  logs: listOrEmpty(logFields.transform(withAddresses)),
  state_changes: listOrEmpty(
    z.object({ address: hex, slot: word, value_read: orElse(word, ZERO_WORD), value_written: orElse(word, null) }),
  ),
});
export type MirrorContractResult = z.output<typeof contractResultSchema>;

/**
 * The statuses with which a transaction fails before the EVM starts, even though some of their records report gas used.
 * INSUFFICIENT_TX_FEE and INSUFFICIENT_PAYER_BALANCE are not listed, because they can also occur after execution. For
 * those two, `hasRun` decides by whether gas was used.
 */
const NEVER_RAN: ReadonlySet<string> = new Set([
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

/** Whether the transaction reached the EVM, and therefore consumed its nonce. */
export function hasRun({ result, gas_used, block_number, transaction_index }: MirrorContractResult): boolean {
  if (result === 'SUCCESS' || result === 'CONTRACT_REVERT_EXECUTED' || ABORTS_DURING_EXECUTION.has(result)) return true;
  // Hedera rejected the transaction if its result has a block number but no `transaction_index`. If both are missing,
  // the mirror node is still importing the block, and the transaction may have run.
  const rejected = NEVER_RAN.has(result) || (transaction_index === null && block_number !== null);
  return !rejected && (gas_used ?? 0n) > 0n;
}

/** The gas that a transaction was charged for. If Hedera aborted the execution, that is more than its record shows. */
export function gasCharged({ result, gas_used, gas_limit }: MirrorContractResult): bigint {
  return ABORTS_DURING_EXECUTION.has(result) ? gas_limit : (gas_used ?? 0n);
}

export const logSchema = logFields
  .extend({
    timestamp,
    transaction_hash: transactionHash,
    transaction_index: position,
    block_number: count,
    block_hash: orElse(hash32, ZERO_WORD),
  })
  .transform(withAddresses);
export type MirrorLog = z.output<typeof logSchema>;

export const actionSchema = z.object({
  index: z.int(),
  call_depth: z.int().min(0).max(1025),
  call_operation_type: text,
  call_type: text,
  from: addressOrNull,
  to: addressOrNull,
  gas: orElse(natural, 0n),
  gas_used: orElse(natural, 0n),
  /** The value transferred, in tinybar. */
  value: orElse(natural, 0n),
  input: bytes,
  result_data: bytes,
  result_data_type: orElse(z.string(), 'OUTPUT'),
});
export type MirrorAction = z.output<typeof actionSchema>;

/**
 * One step of an opcode trace. Stack, memory and storage words are hex, with or without `0x`. They are not validated or
 * normalised here, because a trace can contain millions of them.
 */
export const stepSchema = z.object({
  pc: z.int(),
  op: z.string(),
  gas: z.int(),
  // A step that runs out of gas can report a cost of up to 2^63, which is parsed as a bigint.
  gas_cost: z.union([z.number(), z.bigint()]),
  depth: z.int(),
  stack: z.array(z.string()).nullish(),
  memory: z.array(z.string()).nullish(),
  storage: z.record(z.string(), z.string()).nullish(),
  reason: z.string().nullish(),
});
export type MirrorStep = z.output<typeof stepSchema>;

/** The fields of an opcode trace other than its steps. */
export const replaySchema = z.object({ failed: z.boolean(), return_value: bytes });
export type MirrorReplay = z.output<typeof replaySchema>;

export const contractSchema = z.object({
  // Keep this field required. The other fields are optional, so any JSON object, such as a proxy's error, would
  // otherwise be accepted as a contract with no code.
  contract_id: z.string(),
  runtime_bytecode: bytes,
  deleted: orNull(z.boolean()),
  nonce: orNull(integer),
});
export type MirrorContract = z.output<typeof contractSchema>;

export const stateSchema = z.object({ state: z.array(z.object({ slot: word, value: orNull(word) })) });

export const callResultSchema = z.object({ result: hex });
