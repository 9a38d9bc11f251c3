import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import type { Meter } from '../../hedera/mirror/transport.js';
import { ErrorCode, RpcError, UnavailableError } from '../../rpc/errors.js';
import type { Aliases } from '../aliases.js';
import type { LogJson } from '../blocks/block-json.js';
import type { RecordReader } from '../blocks/block-records.js';
import type { Blocks } from '../blocks/blocks.js';
import { HEADERS_PER_PAGE, numbersIn, type BlockRange, type Headers } from '../headers.js';
import { mapPaced } from '../map-paced.js';
import { logMatcher, type LogFilter } from './log-filter.js';
import { scanLogs } from './scan-logs.js';

const MAX_LOGS = 10_000;
const MAX_DATA_BYTES = 8 * 2 ** 20;
const MAX_MIRROR_CALLS = 2000;
/** Pollers ask for the last few blocks. Their views serve all of them at once. */
const FEW_BLOCKS = 4n;
/** Reading through this many transactions of no interest is cheaper than a further pair of queries. */
const MAX_GAP_TRANSACTIONS = 100n;
/** Bounds the records that one search holds at a time. */
const MAX_SPAN_TRANSACTIONS = 1000n;

/** A narrower range would be served. Ponder and cast recognise the words, and narrow it. */
export class RangeTooWide extends RpcError {
  constructor(message: string) {
    super(ErrorCode.refused, message);
  }
}

export interface FoundLogs {
  logs: LogJson[];
  /** Whether the same search will always find the same. */
  final: boolean;
}

interface Parts {
  mirror: MirrorNodeClient;
  headers: Headers;
  blocks: Blocks;
  records: RecordReader;
  aliases: Aliases;
}

/** Ranges of one page of headers each, that cover these blocks. */
function clustersOf(numbers: bigint[]): BlockRange[] {
  const clusters: BlockRange[] = [];
  for (const number of numbers) {
    const last = clusters.at(-1);
    if (last && number - last.from < HEADERS_PER_PAGE) last.to = number;
    else clusters.push({ from: number, to: number });
  }
  return clusters;
}

/** Groups the wanted blocks of a run so that each group is worth one pair of ranged queries. */
function spansOf(run: MirrorBlock[], wanted: Set<bigint>): MirrorBlock[][] {
  const spans: MirrorBlock[][] = [];
  let [gap, size] = [0n, 0n];
  for (const header of run) {
    size += header.count;
    if (!wanted.has(header.number)) {
      gap += header.count;
      continue;
    }
    const last = spans.at(-1);
    if (last && gap <= MAX_GAP_TRANSACTIONS && size <= MAX_SPAN_TRANSACTIONS) {
      last.push(header);
    } else {
      spans.push([header]);
      size = header.count;
    }
    gap = 0n;
  }
  return spans;
}

/** Throws once the logs that it has been shown are too many for one answer. */
function resultBound(): (logs: { data: string }[]) => void {
  let [count, bytes] = [0, 0];
  return (logs) => {
    for (const { data } of logs) {
      bytes += data.length / 2;
      if (count === MAX_LOGS || bytes > MAX_DATA_BYTES)
        throw new RangeTooWide(`query returned more than ${count} results`);
      count++;
    }
  };
}

/**
 * Finds all the logs of a range, or refuses. The mirror's search only tells which blocks have a match. The logs then
 * come from those blocks' records, since a log's indexes depend on all that ran before it in its block.
 */
export class LogSearch {
  constructor(private readonly parts: Parts) {}

  /** The range exists. A single block is never refused, so that narrowing a range always ends. */
  async find(filter: LogFilter, range: BlockRange, meter?: Meter): Promise<FoundLogs> {
    const blockCount = range.to - range.from + 1n;
    const bound = blockCount > 1n ? resultBound() : () => undefined;
    const matches = logMatcher(filter);
    const found = new Map<bigint, FoundLogs>();
    const take = (number: bigint, { logs, final }: FoundLogs): void => {
      const matching = logs.filter(matches);
      bound(matching);
      found.set(number, { logs: matching, final });
    };

    const tooWide = (calls = 2 * MAX_MIRROR_CALLS): Error =>
      new RangeTooWide(
        `exceeded maximum block range: ${(blockCount * BigInt(MAX_MIRROR_CALLS)) / BigInt(2 * calls) || 1n}`,
      );
    const plan = (calls: number): void => {
      if (calls > MAX_MIRROR_CALLS) throw tooWide(calls);
    };
    const { headers, blocks, records } = this.parts;
    const mirror = this.parts.mirror.scoped({ meter }).limited(MAX_MIRROR_CALLS, tooWide);

    const isShort = blockCount <= FEW_BLOCKS;
    const numbers = isShort ? numbersIn(range) : await this.#blocksWithMatches(mirror, { filter, range, plan });
    const missing = new Set<bigint>();
    for (const number of numbers) {
      const view = blocks.held(number) ?? (isShort ? await blocks.of(await headers.require(number)) : undefined);
      if (view) take(number, view);
      else missing.add(number);
    }

    const clusters = clustersOf([...missing]);
    plan(3 * clusters.length);
    await mapPaced(
      clusters,
      async (cluster) => {
        for (const span of spansOf(await headers.range(cluster, mirror), missing)) {
          for (const { header, entries, final } of await records.read(mirror, span)) {
            take(header.number, { logs: entries.flatMap(({ logs }) => logs), final });
          }
        }
      },
      4,
    );

    const results = numbers.map((number) => found.get(number) ?? { logs: [], final: false });
    if (!isShort && results.some(({ logs }) => logs.length === 0)) {
      throw new UnavailableError('mirror node', 'its search found logs that its blocks lack');
    }
    return { logs: results.flatMap(({ logs }) => logs), final: results.every(({ final }) => final) };
  }

  async #blocksWithMatches(
    mirror: MirrorNodeClient,
    { filter, range, plan }: { filter: LogFilter; range: BlockRange; plan: (calls: number) => void },
  ): Promise<bigint[]> {
    const { headers, aliases } = this.parts;
    const [first, last] = await Promise.all([headers.require(range.from), headers.require(range.to)]);
    const [fromNanos, toNanos] = [first.timestamp.from, last.timestamp.to];
    const matchesTopics = logMatcher({ ...filter, addresses: [] });
    const matches = logMatcher(filter);
    const bound = resultBound();
    const seen = new Set<string>();
    const numbers = new Set<bigint>();

    await scanLogs({
      mirror,
      filter,
      blockCount: range.to - range.from + 1n,
      fromNanos,
      toNanos,
      plan,
      visit: async (page) => {
        for (const log of page) {
          const key = `${log.timestamp} ${log.index}`;
          if (log.timestamp < fromNanos || log.timestamp > toNanos || !matchesTopics(log) || seen.has(key)) continue;
          if (!matches({ ...log, address: await aliases.resolve(log.address) })) continue;
          seen.add(key);
          bound([log]);
          const number = log.block_number ?? (await headers.ofRecord(log, mirror))?.number;
          if (number === undefined) throw new UnavailableError('mirror node', 'it has a log without a block');
          numbers.add(number);
        }
      },
    });
    return [...numbers].sort((a, b) => Number(a - b));
  }
}
