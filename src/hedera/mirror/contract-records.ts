import { z } from 'zod';
import { hex, integer, orNull, timestamp } from './fields.js';

/** Amounts and prices are in weibar: the client always asks with `hbar=false`. */
export const contractResultSchema = z.object({
  hash: hex,
  timestamp,
  result: z.string(),
  from: orNull(hex),
  to: orNull(hex),
  amount: orNull(integer),
  nonce: orNull(integer),
  gas_limit: integer,
  gas_used: orNull(integer),
  block_number: orNull(integer),
  transaction_index: orNull(z.int()),
});
export type MirrorContractResult = z.output<typeof contractResultSchema>;
