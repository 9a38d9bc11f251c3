import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { Query } from '../../hedera/mirror/page-cursor.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { entityNumber } from '../aliases.js';
import { chunks } from '../chunks.js';
import { mapPaced } from '../map-paced.js';
import type { LogFilter } from './log-filter.js';

/** The mirror takes topics only with a range of at most seven days. */
const WINDOW_NANOS = 7n * 86_400n * NANOS_PER_SECOND - NANOS_PER_SECOND;
/** With these, a query stays within the 8 KB that proxies allow a URL. */
const FEW_TOPICS = 12;
const TOPICS_PER_QUERY = 50;
const PROBE_LOGS = 100;
const FEW_ADDRESSES = 8;
/** Beyond this many, a second call for each address without logs would use up a search's calls. */
const MAX_CHECKED_ADDRESSES = 100;
/** About how many blocks' logs fill a page, on a busy network. */
const BLOCKS_PER_PAGE = 10n;

export interface Scan {
  mirror: MirrorNodeClient;
  filter: LogFilter;
  blockCount: bigint;
  fromNanos: bigint;
  toNanos: bigint;
  /** Gets every log that may match, in no order and some more than once. */
  visit: (logs: MirrorLog[]) => void;
  /** Hears of the calls that are about to be made, and may refuse them. */
  plan: (calls: number) => void;
}

/** Queries that together cover the topics. A position with many topics is split, or else left to the matcher. */
function topicQueries(topics: string[][]): Query[] {
  // The mirror stores a zero topic as one byte and searches for it as none, so it would miss every mint and burn.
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

  // Without topics the mirror takes any range. One such page may be all of a contract's logs, and otherwise tells
  // from when on the windows are needed.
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
    // With topics the mirror refuses a range whose ends are equal.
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

/** The mirror's search does not know a deleted contract by its address, but still has its logs under its id. */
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

/** Splits a search to fit the mirror, which takes one address a query, few topics, and with topics only seven days. */
export async function scanLogs(scan: Scan): Promise<void> {
  const { addresses } = scan.filter;
  const eachAddress =
    addresses.length > 0 && (addresses.length <= FEW_ADDRESSES || addresses.length < scan.blockCount / BLOCKS_PER_PAGE);
  if (eachAddress) await mapPaced(addresses, (address) => scanAddress(scan, address), 4);
  else await scanSource(scan, undefined);
}
