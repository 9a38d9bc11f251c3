import * as z from 'zod';
import type { LogFilter } from '../chain/logs/log-filter.js';
import { address, blockHash, blockNumber, either, hash, inAnyCase, optional } from './params.js';

// geth's limits on a log filter. `MAX_CHOICES` applies to the list of addresses, and to the list of alternatives for
// each topic.
const MAX_CHOICES = 1000;
const MAX_POSITIONS = 4;

/**
 * An array schema with a maximum length. The input is truncated first, so an oversized array is rejected without
 * validating all of its items.
 */
function listOf<T extends z.ZodType>(item: T, max: number, message: string): z.ZodType<z.output<T>[]> {
  return z.preprocess(
    (value): unknown => (Array.isArray(value) ? value.slice(0, max + 1) : value),
    z.array(item).max(max, message),
  );
}

const tooMany = `exceed max addresses or topics per search position (${MAX_CHOICES})`;

const addresses = optional(either(address, listOf(address, MAX_CHOICES, tooMany))).transform((given) => [
  ...new Set([given ?? []].flat()),
]);

/** One position of a topic filter. `null` matches any topic, even when it appears in a list with other topics. */
const position = either(hash, listOf(hash.nullable(), MAX_CHOICES, tooMany))
  .nullable()
  .transform((given) => {
    const choices = [given].flat();
    return choices.every((topic) => topic !== null) ? [...new Set(choices)] : [];
  });

const criteria = z.object(
  {
    address: addresses,
    topics: optional(listOf(position, MAX_POSITIONS, `exceed max topics (${MAX_POSITIONS})`)),
    fromBlock: optional(blockNumber),
    toBlock: optional(blockNumber),
    blockHash: optional(blockHash),
  },
  'expected a filter object',
);

/** The filter parameter of `eth_getLogs`, `eth_newFilter` and a `logs` subscription. */
export const logQuery = inAnyCase(criteria)
  .refine(
    ({ blockHash, fromBlock, toBlock }) => blockHash === undefined || (fromBlock ?? toBlock) === undefined,
    'cannot specify both BlockHash and FromBlock/ToBlock, choose one or the other',
  )
  .transform(({ address, topics = [], blockHash, fromBlock, toBlock }) => ({
    filter: { addresses: address, topics } satisfies LogFilter,
    from: blockHash ?? fromBlock ?? 'latest',
    to: blockHash ?? toBlock ?? 'latest',
  }));

export type LogQuery = z.output<typeof logQuery>;

/**
 * A filter id. Any hex number of up to 32 bytes is valid, so an id that we never issued is reported as "filter not
 * found".
 */
export const filterId = z
  .string('expected a hex string')
  .regex(/^0x[0-9a-fA-F]{1,64}$/, 'invalid filter id')
  .transform((text) => `0x${BigInt(text).toString(16)}`);
