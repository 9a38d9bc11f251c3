// Serves the mirror's lists of past events, such as blocks, transactions and logs. Rows up to the fork's block come
// from the remote mirror, and later rows from the local chain. A page can have rows of both kinds.

import { formatTimestamp } from '../../engine/formats/encoding.js';
import { parseBlockNumber } from '../mirror/blocks.js';
import { type Order, parseHash, parseTimestamp, type Query } from '../mirror/http/query.js';
import { type ForkHandler, type ForkRequest, isLocalEntity, without } from './fork-request.js';
import { type Json, type RemotePage, textOf } from './remote-history.js';

type Cursors = Parameters<Query['link']>[1];

interface List {
  /** The field of the response that holds the rows. */
  member: string;
  /** The field of a row that holds its consensus time. */
  timeField: string;
  /** The order to use if the request does not specify one. */
  order?: Order;
  /** Returns the position from which the list continues after this row. By default, that is the row's time. */
  cursorsOf?: (row: Json, query: Query) => Cursors;
}

const NO_ROWS: RemotePage = { rows: [] };
const isUpperBound = (value: string): boolean => /^lte?:/i.test(value);
const isExact = (value: string): boolean => !/^[gl]te?:/i.test(value);

export const TRANSACTIONS: List = { member: 'transactions', timeField: 'consensus_timestamp' };
export const RESULTS: List = { member: 'results', timeField: 'timestamp' };
export const REWARDS: List = { member: 'rewards', timeField: 'timestamp' };
export const MESSAGES: List = { member: 'messages', timeField: 'consensus_timestamp', order: 'asc' };
export const LOGS: List = {
  member: 'logs',
  timeField: 'timestamp',
  cursorsOf: (log, query) => [
    ...(query.uses('timestamp', 'eq') ? [] : [{ name: 'timestamp', value: textOf(log.timestamp), inclusive: true }]),
    { name: 'index', value: textOf(log.index) },
  ],
};

/** Returns the handler of a list that is sorted by consensus time. */
export function listByTime({ member, timeField, order = 'desc', cursorsOf }: List): ForkHandler {
  return async (request) => {
    const { path, query, base, history } = request;
    // The local route goes first, because it also validates the query.
    const local = await request.local();
    const remote = async (): Promise<RemotePage> => {
      const parameters = upToFork(request);
      if (!parameters || isOnlyLocal(request, local[member] as Json[])) return NO_ROWS;
      const { rows, next } = await history.page(path, parameters, member);
      // A filter by block hash can name a remote block that is newer than the fork's block.
      const older = rows.filter((row) => (parseTimestamp(textOf(row[timeField])) ?? 0n) <= base.time);
      return older.length < rows.length ? { rows: older } : { rows, next };
    };
    const { rows, links } = await join(query, {
      local: local[member] as Json[],
      remote,
      order: query.order(order),
      cursorsOf: (row) => cursorsOf?.(row, query) ?? [{ name: 'timestamp', value: textOf(row[timeField]) }],
    });
    return { ...local, [member]: rows, links };
  };
}

export async function listBlocks(request: ForkRequest, describe: (block: Json) => Promise<Json>): Promise<Json> {
  const { query, parameters, base, history, view } = request;
  const local = await Promise.all(((await request.local()).blocks as Json[]).map(describe));
  const remote = async (): Promise<RemotePage> => {
    // The fork's own block is stored locally, so the remote part ends one block earlier.
    const { low, high } = query.range('block.number', parseBlockNumber, BigInt(base.block.number - 1));
    const times = view.times(query);
    if (low > high || times.low >= base.block.from) return NO_ROWS;
    const bounded = without(parameters, (name) => name === 'block.number' || name === 'timestamp');
    bounded.append('block.number', `gte:${low}`);
    bounded.append('block.number', `lte:${high}`);
    if (times.low > 0n) bounded.append('timestamp', `gte:${formatTimestamp(times.low)}`);
    if (times.high < base.block.from) bounded.append('timestamp', `lte:${formatTimestamp(times.high)}`);
    return history.page('blocks', bounded, 'blocks');
  };
  const cursorsOf = (block: Json): Cursors => [{ name: 'block.number', value: textOf(block.number) }];
  const { rows, links } = await join(query, { local, remote, order: query.order('desc'), cursorsOf });
  return { blocks: rows, links };
}

interface Parts {
  local: Json[];
  remote: () => Promise<RemotePage>;
  order: Order;
  cursorsOf: (row: Json) => Cursors;
}

/** Builds one page from the first page of each part of a list. Every remote row is older than every local row. */
async function join(
  query: Query,
  { local, remote, order, cursorsOf }: Parts,
): Promise<{ rows: Json[]; links: { next: string | null } }> {
  const limit = query.limit();
  const older = order === 'desc' && local.length >= limit ? NO_ROWS : await remote();
  // The remote mirror can return a short page although it has more rows. In ascending order, add the local rows only
  // after the last remote page.
  const ascending = older.next ? older.rows : [...older.rows, ...local];
  const rows = (order === 'asc' ? ascending : [...local, ...older.rows]).slice(0, limit);
  const last = rows[limit - 1];
  const cursors = last ? cursorsOf(last) : older.next && cursorsIn(older.next, order);
  return { rows, links: { next: cursors ? query.link(order, cursors) : null } };
}

/** Returns the position from which the remote mirror's link to the next page continues. */
function cursorsIn(link: URLSearchParams, order: Order): Cursors {
  const bound = order === 'asc' ? /^gt(e?):(.*)$/ : /^lt(e?):(.*)$/;
  return [...link].flatMap(([name, text]) => {
    const [, inclusive, value] = bound.exec(text) ?? [];
    return value === undefined ? [] : { name, value, inclusive: inclusive === 'e' };
  });
}

/** Whether the request names a transaction, block, contract or token that exists only on the local chain. */
function isOnlyLocal(request: ForkRequest, localRows: Json[]): boolean {
  const { parts, query, view, base } = request;
  if (query.has('transaction.hash')) return localRows.length > 0;
  const blockRef = query.value('block.hash', parseHash) ?? query.value('block.number', parseBlockNumber);
  const blockNumber = typeof blockRef === 'string' ? view.block(blockRef)?.number : blockRef;
  if (blockNumber !== undefined) return blockNumber > base.block.number;
  return isLocalEntity(request, parts[0]);
}

/** Returns the request's query, limited to the time up to the fork's block. Returns `undefined` if no time is left. */
function upToFork({ parameters, query, view, base }: ForkRequest): URLSearchParams | undefined {
  if (query.has('block.number') || query.has('block.hash')) return parameters;
  if (query.uses('timestamp', 'eq')) {
    const isLater = (value: string): boolean => (parseTimestamp(value.replace(/^eq:/i, '')) ?? 0n) > base.time;
    const kept = without(parameters, (name, value) => name === 'timestamp' && isExact(value) && isLater(value));
    return kept.getAll('timestamp').some(isExact) ? kept : undefined;
  }
  const { low, high } = view.times(query);
  if (low > base.time) return undefined;
  if (high <= base.time) return parameters;
  // Replace the upper bound on time with the fork's time. Drop any upper bound on a log's `index` too, because that
  // bound applies only to the logs at the old upper timestamp.
  const kept = without(parameters, (name, value) => (name === 'timestamp' || name === 'index') && isUpperBound(value));
  kept.append('timestamp', `lte:${formatTimestamp(base.time)}`);
  // In a lookup by hash, the relay varies `limit` so that a CDN cannot answer from its cache. Use a fixed limit here,
  // or the fork's own cache would always miss too.
  if (query.has('transaction.hash')) kept.set('limit', '100');
  return kept;
}
