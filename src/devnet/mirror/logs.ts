import { bloomOf } from '../../engine/ethereum/bloom.js';
import { entityId, formatTimestamp, hex, NANOS_PER_SECOND, word } from '../../engine/formats/encoding.js';
import type { Log } from '../ledger/records.js';
import { MirrorError } from './http/mirror-error.js';
import { page } from './http/page.js';
import { parseHash, parseInteger, parseTimestamp, parseWord, type Query, within } from './http/query.js';
import type { Route, View } from './view.js';

const TOPICS = ['topic0', 'topic1', 'topic2', 'topic3'];
const PARAMETERS = ['index', 'limit', 'order', 'timestamp', ...TOPICS];
const MAX_TOPIC_RANGE = 7n * 24n * 3600n * NANOS_PER_SECOND;

export const LOG_ROUTES: Route[] = [
  {
    path: '/contracts/results/logs',
    parameters: [...PARAMETERS, 'transaction.hash'],
    answer({ view, query }) {
      const hash = query.value('transaction.hash', parseHash);
      return logList(view, query, hash ? view.resultsOf(hash).flatMap(({ logs }) => logs) : view.ledger.archive.logs);
    },
  },
  {
    path: '/contracts/*/results/logs',
    parameters: PARAMETERS,
    answer({ view, query, parts: [id] }) {
      return logList(view, query, view.ledger.archive.logsByContract.get(view.contractNum(id)) ?? []);
    },
  },
];

export function logJson(log: Log): object {
  const { address, contract, data, index, topics } = log;
  return { address, bloom: hex(bloomOf([log])), contract_id: entityId(contract), data: hex(data), index, topics };
}

function logList(view: View, query: Query, items: readonly Log[]): object {
  const topics = TOPICS.map((name) => query.values(name, parseWord).map(word));
  if (topics.some((choices) => choices.length > 0)) checkTopicRange(query);
  const matchesIndex = indexFilter(query);
  const timeOf = (log: Log): bigint => log.result.entry.timestamp;
  const { rows, links } = page(query, {
    items,
    keyOf: timeOf,
    range: view.times(query),
    keep: (log) =>
      matchesIndex(timeOf(log), BigInt(log.index)) &&
      topics.every((choices, position) => choices.length === 0 || choices.includes(log.topics[position] ?? '')),
    order: 'desc',
    cursor: (last) => [
      ...(query.uses('timestamp', 'eq')
        ? []
        : [{ name: 'timestamp', value: formatTimestamp(timeOf(last)), inclusive: true }]),
      { name: 'index', value: last.index },
    ],
  });
  const logs = rows.map((log) => ({
    ...logJson(log),
    ...view.place(log.result),
    root_contract_id: entityId(log.result.contract ?? log.contract),
    timestamp: formatTimestamp(timeOf(log)),
    transaction_hash: log.result.hash,
  }));
  return { logs, links };
}

function checkTopicRange(query: Query): void {
  const refuse = (reason: string): never => {
    throw new MirrorError(400, `Cannot search topics without a valid timestamp range: ${reason}`);
  };
  const count = query.all('timestamp').length;
  if (count === 0) refuse('No timestamp range or eq operator provided');
  if (query.uses('timestamp', 'eq')) {
    if (query.uses('timestamp', 'gt', 'gte', 'lt', 'lte'))
      refuse('Cannot combine eq with ne, gt, gte, lt, or lte for timestamp param');
    return;
  }
  if (count !== 2 || !query.uses('timestamp', 'gt', 'gte') || !query.uses('timestamp', 'lt', 'lte')) {
    refuse('Timestamp range must have gt (or gte) and lt (or lte), or eq operator');
  }
  const { low, high } = query.range('timestamp', parseTimestamp);
  // The range is inclusive at both ends, so add 1 to get its length.
  if (high < low || high - low + 1n > MAX_TOPIC_RANGE) {
    refuse('Timestamp range by the lower and upper bounds must be positive and within 7d');
  }
}

/**
 * Returns a predicate for the `index` filter. Bounds on timestamp and index are compared as a pair:
 * `timestamp=gte:5&index=gt:2` selects the logs at time 5 with an index above 2, and every later log.
 */
function indexFilter(query: Query): (time: bigint, index: bigint) => boolean {
  if (!query.has('index')) return () => true;
  const [times, indexes] = [query.range('timestamp', parseTimestamp), query.range('index', parseInteger)];
  if (!query.has('timestamp'))
    throw new MirrorError(400, 'Cannot search by index without a timestamp parameter filter');
  if (query.uses('timestamp', 'eq')) return (_time, index) => within(index, indexes);
  if (query.uses('index', 'eq')) throw new MirrorError(400, 'Timestamp must have eq operator');
  for (const [strict, inclusive] of [['gt', 'gte'] as const, ['lt', 'lte'] as const]) {
    if (query.uses('index', strict, inclusive) && !query.uses('timestamp', inclusive)) {
      throw new MirrorError(400, `Timestamp must have ${inclusive} or eq operator`);
    }
  }
  return (time, index) =>
    (time !== times.low || index >= indexes.low) && (time !== times.high || index <= indexes.high);
}
