import * as z from 'zod';
import type { BlockId } from '../chain/block-id.js';
import type { LogFilter } from '../chain/logs/log-filter.js';
import type { Config } from '../config/load-config.js';
import { address, blockHash, blockNumber, either, hash, inAnyCase, listOf, optional } from './params.js';

// geth's limits on a log filter. `MAX_CHOICES` applies to the list of addresses, and to the list of alternatives for
// each topic.
const MAX_CHOICES = 1000;
const MAX_POSITIONS = 4;

const tooMany = `exceed max addresses or topics per search position (${MAX_CHOICES})`;

function addresses(limit: number): z.ZodType<string[]> {
  const message = limit < MAX_CHOICES ? `too many addresses: the limit is ${limit}` : tooMany;
  const list = listOf(address, Math.min(limit, MAX_CHOICES), message);
  return optional(either(address, list)).transform((given) => [...new Set([given ?? []].flat())]);
}

/** One position of a topic filter. `null` matches any topic, even when it appears in a list with other topics. */
const position = either(hash, listOf(hash.nullable(), MAX_CHOICES, tooMany))
  .nullable()
  .transform((given) => {
    const choices = [given].flat();
    return choices.every((topic) => topic !== null) ? [...new Set(choices)] : [];
  });

export interface LogQuery {
  filter: LogFilter;
  from: BlockId;
  to: BlockId;
}

/** The filter parameter of `eth_getLogs`, `eth_newFilter` and a `logs` subscription. */
export function logQuery({ MAX_ADDRESSES_PER_REQUEST }: Config): z.ZodType<LogQuery> {
  const criteria = z.object(
    {
      address: addresses(MAX_ADDRESSES_PER_REQUEST),
      topics: optional(listOf(position, MAX_POSITIONS, `exceed max topics (${MAX_POSITIONS})`)),
      fromBlock: optional(blockNumber),
      toBlock: optional(blockNumber),
      blockHash: optional(blockHash),
    },
    'expected a filter object',
  );
  return inAnyCase(criteria)
    .refine(
      ({ blockHash, fromBlock, toBlock }) => blockHash === undefined || (fromBlock ?? toBlock) === undefined,
      'cannot specify both BlockHash and FromBlock/ToBlock, choose one or the other',
    )
    .transform(({ address, topics = [], blockHash, fromBlock, toBlock }) => ({
      filter: { addresses: address, topics },
      from: blockHash ?? fromBlock ?? 'latest',
      to: blockHash ?? toBlock ?? 'latest',
    }));
}

/**
 * A filter id. Any hex number of up to 32 bytes is valid, so an id that we never issued is reported as "filter not
 * found".
 */
export const filterId = z
  .string('expected a hex string')
  .regex(/^0x[0-9a-fA-F]{1,64}$/, 'invalid filter id')
  .transform((text) => `0x${BigInt(text).toString(16)}`);
