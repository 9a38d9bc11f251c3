import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { Query } from '../../hedera/mirror/page-cursor.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { entityNumber } from '../aliases.js';
import { chunks } from '../chunks.js';
import { mapPaced } from '../map-paced.js';
import type { LogFilter } from './log-filter.js';

/** The longest time range of one query. The mirror node accepts topic filters only for ranges of up to seven days. */
const WINDOW_NANOS = 7n * 86_400n * NANOS_PER_SECOND - NANOS_PER_SECOND;
/**
 * A filter can list many alternatives for one topic. A list longer than this is split across queries, or checked
 * locally, so that the URL of a query stays within the 8 KB that proxies allow.
 */
const FEW_TOPICS = 12;
const TOPICS_PER_QUERY = 50;
const PROBE_LOGS = 100;
const FEW_ADDRESSES = 8;
/**
 * When a search finds no logs for an address, one extra mirror call checks whether the contract was deleted. Filters
 * with more addresses than this skip that check, because it would take too many calls.
 */
const MAX_CHECKED_ADDRESSES = 100;
/**
 * Roughly how many blocks it takes to fill one page of logs on a busy network. Used to estimate whether one scan per
 * address takes fewer calls than one scan of all logs.
 */
const BLOCKS_PER_PAGE = 10n;

export interface Scan {
  mirror: MirrorNodeClient;
  filter: LogFilter;
  blockCount: bigint;
  fromNanos: bigint;
  toNanos: bigint;
  /** Receives every log that may match. Logs arrive in no particular order, and some arrive more than once. */
  visit: (logs: MirrorLog[]) => void;
  /** Receives the number of mirror calls that are about to be made, and throws if there are too many. */
  plan: (calls: number) => void;
}

/**
 * Converts a topic filter to mirror queries that together return every match. They may return other logs too, so the
 * caller must apply the filter again.
 *
 * Only so many topics fit in a URL. Of the positions whose lists are too long, the shortest is split across several
 * queries, and the others are left out.
 */
function topicQueries(topics: string[][]): Query[] {
  // Leave a position out of the query if it accepts the all-zero topic, and filter it locally instead. The mirror
  // node's search never matches that topic, so it would miss every mint and burn (a transfer from or to address zero).
  const positions = topics
    .map((choices, position) => ({ name: `topic${position}`, choices }))
    .filter(({ choices }) => !choices.some((topic) => BigInt(topic) === 0n));
  const few = positions.filter(({ choices }) => choices.length > 0 && choices.length <= FEW_TOPICS);
  const base = Object.fromEntries(few.map(({ name, choices }) => [name, choices]));
  const [many] = positions
    .filter(({ choices }) => choices.length > FEW_TOPICS)
    .sort((a, b) => a.choices.length - b.choices.length);
  if (!many) return few.length > 0 ? [base] : [];
  return chunks(many.choices, TOPICS_PER_QUERY).map((choices) => ({ ...base, [many.name]: choices }));
}

async function scanSource(scan: Scan, address: string | undefined): Promise<void> {
  const { mirror, toNanos, visit } = scan;
  const byTopic = topicQueries(scan.filter.topics);
  let start = scan.fromNanos;

  // A query with topics may cover only seven days, but a query without topics has no such limit. So first read without
  // topics, which is enough for a contract with few logs. If there are many, switch to seven-day queries from the last
  // log read.
  if (byTopic.length === 0 || (address !== undefined && toNanos - start > WINDOW_NANOS)) {
    let seen = 0;
    let resumeAt: bigint | undefined;
    for await (const page of mirror.logs({ timestamp: between(start, toNanos) }, address)) {
      visit(page);
      seen += page.length;
      resumeAt = byTopic.length > 0 && seen >= PROBE_LOGS ? page.at(-1)?.timestamp : undefined;
      if (resumeAt !== undefined) break;
    }
    if (resumeAt === undefined) return;
    start = resumeAt;
  }

  scan.plan((Number((toNanos - start) / WINDOW_NANOS) + 1) * byTopic.length);
  const queries: Query[] = [];
  for (; start <= toNanos; start += WINDOW_NANOS) {
    const end = start + WINDOW_NANOS - 1n < toNanos ? start + WINDOW_NANOS - 1n : toNanos;
    // The mirror node rejects a topic query whose start equals its end, so widen such a range by one nanosecond.
    const timestamp = between(start === end ? start - 1n : start, end);
    queries.push(...byTopic.map((query) => ({ ...query, timestamp })));
  }
  await mapPaced(
    queries,
    async (query) => {
      for await (const page of mirror.logs(query, address)) visit(page);
    },
    4,
  );
}

/**
 * Scans the logs of one address. The mirror node finds no logs for a deleted contract by its address, so in that case
 * the scan is repeated with the contract's Hedera id.
 */
async function scanAddress(scan: Scan, address: string): Promise<void> {
  let count = 0;
  const visit = (logs: MirrorLog[]): void => {
    count += logs.length;
    scan.visit(logs);
  };
  await scanSource({ ...scan, visit }, address);
  if (count > 0 || entityNumber(address) !== undefined || scan.filter.addresses.length > MAX_CHECKED_ADDRESSES) return;
  const contract = await scan.mirror.contract(address);
  if (contract?.deleted) await scanSource(scan, contract.contract_id);
}

/**
 * Runs a log search as a series of mirror queries. The mirror node accepts only one address and a limited number of
 * topics per query, and a query with topics may cover at most seven days.
 */
export async function scanLogs(scan: Scan): Promise<void> {
  const { addresses } = scan.filter;
  const eachAddress =
    addresses.length > 0 && (addresses.length <= FEW_ADDRESSES || addresses.length < scan.blockCount / BLOCKS_PER_PAGE);
  if (eachAddress) await mapPaced(addresses, (address) => scanAddress(scan, address), 4);
  else await scanSource(scan, undefined);
}
