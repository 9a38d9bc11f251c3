import { LRUCache } from 'lru-cache';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import type { Meter } from '../../hedera/mirror/transport.js';
import { ErrorCode, RpcError, UnavailableError } from '../../rpc/errors.js';
import { entityNumber, type Aliases } from '../aliases.js';
import type { LogJson } from '../blocks/block-json.js';
import type { RecordReader } from '../blocks/block-records.js';
import { bytesOfLogs } from '../blocks/block-view.js';
import type { Blocks } from '../blocks/blocks.js';
import { Gate, type Asker } from '../gate.js';
import { HEADERS_PER_PAGE, numbersIn, type BlockRange, type Headers } from '../headers.js';
import { mapPaced } from '../map-paced.js';
import { logMatcher, type LogFilter } from './log-filter.js';
import { scanLogs, type Scan } from './scan-logs.js';

const MAX_LOGS = 10_000;
const MAX_DATA_BYTES = 8 * 2 ** 20;
const MAX_MIRROR_CALLS = 2000;
const MAX_SEARCHES_AT_ONCE = 8;
const MAX_KEPT_BYTES = 8 * 2 ** 20;
/** Headers, results and logs. */
const CALLS_PER_CLUSTER = 3;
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
  /** Of a call. */
  timeoutMs: number;
}

/** Keeps the matching logs of one block. */
type Select = (all: FoundLogs) => FoundLogs;

interface Search extends Pick<Scan, 'mirror' | 'filter' | 'plan'> {
  range: BlockRange;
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
  readonly #gate: Gate;
  /** All the logs of blocks that had a match, since a search from block 0 is repeated with a later end. */
  readonly #logsByBlock = new LRUCache<bigint, FoundLogs>({
    maxSize: MAX_KEPT_BYTES,
    sizeCalculation: ({ logs }) => 100 + bytesOfLogs(logs),
  });

  constructor(private readonly parts: Parts) {
    this.#gate = new Gate(MAX_SEARCHES_AT_ONCE, 'log searches', parts.timeoutMs);
  }

  /** The range exists. A single block is never refused, so that narrowing a range always ends. */
  async find(filter: LogFilter, range: BlockRange, { caller, meter }: Asker): Promise<FoundLogs> {
    const { headers, blocks } = this.parts;
    const bound = range.to > range.from ? resultBound() : () => undefined;
    const matches = logMatcher(filter);
    const select: Select = ({ logs, final }) => {
      const matching = logs.filter(matches);
      bound(matching);
      return { logs: matching, final };
    };
    const found =
      range.to - range.from < FEW_BLOCKS
        ? await mapPaced(numbersIn(range), async (number) => select(await blocks.of(await headers.require(number))))
        : await this.#gate.pass(caller, async () => {
            const search = { filter, range, ...this.#workFor(range, meter) };
            return this.#logsOf(await this.#blocksWithMatches(search), search, select);
          });
    return { logs: found.flatMap(({ logs }) => logs), final: found.every(({ final }) => final) };
  }

  /** A refusal suggests the part of the range that half the allowed calls would cover. */
  #workFor({ from, to }: BlockRange, meter: Meter): Pick<Search, 'mirror' | 'plan'> {
    const tooWide = (calls = 2 * MAX_MIRROR_CALLS): Error => {
      const blockCount = ((to - from + 1n) * BigInt(MAX_MIRROR_CALLS)) / BigInt(2 * calls);
      return new RangeTooWide(`exceeded maximum block range: ${blockCount || 1n}`);
    };
    return {
      mirror: this.parts.mirror.scoped({ meter }).limited(MAX_MIRROR_CALLS, tooWide),
      plan: (calls) => {
        if (calls > MAX_MIRROR_CALLS) throw tooWide(calls);
      },
    };
  }

  async #blocksWithMatches({ filter, range, mirror, plan }: Search): Promise<bigint[]> {
    const { headers, aliases } = this.parts;
    const [first, last] = await Promise.all([headers.require(range.from), headers.require(range.to)]);
    const [fromNanos, toNanos] = [first.timestamp.from, last.timestamp.to];
    const matchesTopics = logMatcher({ ...filter, addresses: [] });
    const wanted = new Set(filter.addresses);
    const lookedUp = new Set<string>();
    const matchesAddress = async (address: string): Promise<boolean> => {
      if (wanted.size === 0) return true;
      if (entityNumber(address) !== undefined) plan(lookedUp.add(address).size);
      return wanted.has(await aliases.resolve(address));
    };

    const bound = resultBound();
    const seen = new Set<string>();
    const numbers = new Set<bigint>();
    const visit = async (page: MirrorLog[]): Promise<void> => {
      for (const log of page) {
        if (log.timestamp < fromNanos || log.timestamp > toNanos || !matchesTopics(log)) continue;
        const key = `${log.timestamp} ${log.index}`;
        if (!(await matchesAddress(log.address)) || seen.has(key)) continue;
        seen.add(key);
        bound([log]);
        const number = log.block_number ?? (await headers.ofRecord(log, mirror))?.number;
        if (number === undefined) throw new UnavailableError('mirror node', 'it has a log without a block');
        numbers.add(number);
      }
    };
    await scanLogs({ mirror, filter, blockCount: range.to - range.from + 1n, fromNanos, toNanos, plan, visit });
    return [...numbers].sort((a, b) => Number(a - b));
  }

  async #logsOf(numbers: bigint[], { mirror, plan }: Search, select: Select): Promise<FoundLogs[]> {
    const { headers, blocks, records } = this.parts;
    const found = new Map<bigint, FoundLogs>();
    const missing = new Set<bigint>();
    for (const number of numbers) {
      const held = this.#logsByBlock.get(number) ?? blocks.held(number);
      if (held) found.set(number, select(held));
      else missing.add(number);
    }

    const read = async (cluster: BlockRange): Promise<void> => {
      for (const span of spansOf(await headers.range(cluster, mirror), missing)) {
        for (const { header, entries, final } of await records.read(mirror, span)) {
          const all = { logs: entries.flatMap(({ logs }) => logs), final };
          if (final) this.#logsByBlock.set(header.number, all);
          found.set(header.number, select(all));
        }
      }
    };
    const clusters = clustersOf([...missing]);
    plan(CALLS_PER_CLUSTER * clusters.length);
    await mapPaced(clusters, read, 4);

    return numbers.map((number) => {
      const inBlock = found.get(number);
      if (!inBlock?.logs.length) throw new UnavailableError('mirror node', `it found logs that block ${number} lacks`);
      return inBlock;
    });
  }
}
