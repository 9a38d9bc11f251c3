import * as z from 'zod';
import { isFixed, isHead, type BlockId } from '../../chain/block-id.js';
import type { Requester } from '../../chain/gate.js';
import { Filters } from '../../chain/logs/filters.js';
import { RangeTooWide } from '../../chain/logs/log-search.js';
import { invalidParams, refused, RpcError } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import { asDated, DatedAnswer } from '../dated-answer.js';
import { filterId, logQuery, type LogQuery } from '../log-params.js';
import { method, type Method } from '../method.js';
import type { ReadParts } from '../read-parts.js';

const MAX_FILTERS_BYTES = 16 * 2 ** 20;
const PRUNED_HISTORY = 4444;

function checkOrder({ from, to }: LogQuery): void {
  if (typeof from === 'bigint' && typeof to === 'bigint' && from > to)
    throw invalidParams('invalid block range params');
}

async function getLogs({ chain, config }: ReadParts, query: LogQuery, requester: Requester): Promise<DatedAnswer> {
  checkOrder(query);
  const { headers } = chain;
  // Resolve `from` before `to`. Finding the `from` block can advance the cached head, so a `to` of `latest` that was
  // resolved first could be older than `from`.
  const first = await headers.find(query.from);
  const last = query.from === query.to ? first : await headers.find(query.to);
  if (!first || !last) {
    const missing = last ? query.from : query.to;
    if (typeof missing !== 'bigint') throw refused('unknown block');
    if (missing < (await headers.require('earliest')).number)
      throw new RpcError(PRUNED_HISTORY, 'pruned history unavailable');
    // Polling clients ask from the block after the last one they saw. If that block does not exist yet, there are no
    // logs.
    if (isHead(query.to)) return new DatedAnswer([], 'never');
    throw invalidParams('block range extends beyond current head block');
  }
  if (first.number > last.number) throw invalidParams('invalid block range params');

  const limit = config.ETH_GET_LOGS_BLOCK_RANGE_LIMIT;
  if (limit !== undefined && query.filter.addresses.length !== 1 && last.number - first.number > limit) {
    throw new RangeTooWide(`exceeded maximum block range: ${limit}`);
  }
  const { logs, lifetime } = await chain.logs.find(query.filter, { from: first.number, to: last.number }, requester);
  return new DatedAnswer(logs, isFixed(query.from) && isFixed(query.to) ? lifetime : 'never');
}

function filterMethods(parts: ReadParts): Method[] {
  const { config, chain, caches, pending } = parts;
  const filters = new Filters({
    ...chain,
    store: caches.open('filter', { maxBytes: MAX_FILTERS_BYTES }),
    ttlMs: config.FILTER_TTL,
    clock: parts.runtime.clock,
    arrivals: (cursor) => pending.arrivals(cursor),
  });
  const fixed = async (id: BlockId): Promise<string | undefined> =>
    isHead(id) ? undefined : quantity(typeof id === 'bigint' ? id : (await chain.headers.require(id)).number);
  const orLatest = (number?: string): BlockId => (number === undefined ? 'latest' : BigInt(number));

  return [
    method({
      name: 'eth_newFilter',
      summary: 'Installs a filter for logs, and gives its id.',
      params: { filter: logQuery(config) },
      tier: 2,
      handler: async ({ filter: query }, { caller }) => {
        checkOrder(query);
        const filter = { ...query.filter, from: await fixed(query.from), to: await fixed(query.to) };
        return filters.install({ kind: 'logs', filter }, caller);
      },
    }),
    method({
      name: 'eth_newBlockFilter',
      summary: 'Installs a filter for the hashes of new blocks, and gives its id.',
      params: {},
      tier: 2,
      handler: (_, { caller }) => filters.install({ kind: 'blocks' }, caller),
    }),
    method({
      name: 'eth_newPendingTransactionFilter',
      summary: 'Installs a filter for the hashes of transactions sent through this relay, and gives its id.',
      params: { full: z.literal(false, 'only hashes are supported').optional() },
      tier: 2,
      handler: (_, { caller }) => filters.install({ kind: 'pending' }, caller),
    }),
    method({
      name: 'eth_getFilterChanges',
      summary: 'What a filter has matched since its last poll.',
      params: { id: filterId },
      tier: 2,
      metered: true,
      handler: ({ id }, call) => filters.changes(id, call),
    }),
    method({
      name: 'eth_getFilterLogs',
      summary: 'All the logs that a log filter matches.',
      params: { id: filterId },
      tier: 2,
      weight: 5,
      metered: true,
      handler: async ({ id }, call) => {
        const filter = await filters.logFilter(id);
        // The filter's `toBlock` may not exist yet. In that case, search up to the latest block.
        const isOpen = filter.to === undefined || !(await chain.headers.find(BigInt(filter.to)));
        return getLogs(
          parts,
          { filter, from: orLatest(filter.from), to: isOpen ? 'latest' : orLatest(filter.to) },
          call,
        );
      },
    }),
    method({
      name: 'eth_uninstallFilter',
      summary: 'Removes a filter. True if there was one.',
      params: { id: filterId },
      tier: 2,
      handler: ({ id }, { caller }) => filters.uninstall(id, caller),
    }),
  ];
}

export function logMethods(parts: ReadParts): Method[] {
  return [
    method({
      name: 'eth_getLogs',
      summary: 'All the logs that match a filter, from any part of the history.',
      params: { filter: logQuery(parts.config) },
      tier: 2,
      weight: 5,
      metered: true,
      cache: asDated,
      handler: ({ filter }, call) => getLogs(parts, filter, call),
    }),
    ...(parts.config.FILTER_API_ENABLED ? filterMethods(parts) : []),
  ];
}
