import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorContractResult, MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { formatTimestamp } from '../../hedera/timestamp.js';
import { UnavailableError } from '../../rpc/errors.js';
import { quantity, ZERO_WORD } from '../../rpc/hex.js';
import type { Clock } from '../../telemetry/runtime.js';
import {
  arrange,
  contiguousIndex,
  inLogOrder,
  logJson,
  logKey,
  withoutFailed,
  type Indexes,
} from '../blocks/arrange.js';
import type { LogJson } from '../blocks/block-json.js';
import { within, type RecordReader } from '../blocks/block-records.js';
import { bytesOfLogs } from '../blocks/block-view.js';
import type { Blocks } from '../blocks/blocks.js';
import { lacksGas } from '../blocks/missing-rows.js';
import { chunks } from '../chunks.js';
import { collect } from '../collect.js';
import { FinalCache, type Finality } from '../finality.js';
import type { BlockRange, Headers } from '../headers.js';
import { mapPaced } from '../map-paced.js';
import { HEADERS_PER_PAGE } from '../read-ahead/headers-ahead.js';
import { timeSlicer } from '../time-slicer.js';
import type { Scan } from './scan-logs.js';

const MAX_CACHE_BYTES = 8 * 2 ** 20;
/**
 * Two blocks are fetched with one query if the unneeded blocks between them hold at most this many transactions.
 * Fetching and discarding that many costs no more than a second query.
 */
const MAX_GAP_TRANSACTIONS = 50n;
/** The most transactions that one query over several blocks may cover. This limits the memory that a search uses. */
const MAX_SPAN_TRANSACTIONS = 1000n;
/** The mirror node lets a query repeat a parameter this many times, and returns as many results on one page. */
const TIMESTAMPS_PER_QUERY = 100;

export interface PlacerParts {
  headers: Headers;
  blocks: Blocks;
  records: RecordReader;
  finality: Finality;
  indexes: Indexes;
  clock: Clock;
}

/** The working state of one `place` call. */
interface Job {
  mirror: MirrorNodeClient;
  /** The logs whose transaction index cannot be worked out without further mirror calls, by block number. */
  pending: Map<bigint, MirrorLog[]>;
  placed: Map<MirrorLog, LogJson>;
  complete: boolean;
}

/** Groups ascending block numbers into ranges that each fit in one page of headers. */
function clustersOf(numbers: Iterable<bigint>): BlockRange[] {
  const clusters: BlockRange[] = [];
  for (const number of numbers) {
    const last = clusters.at(-1);
    if (last && number - last.from < HEADERS_PER_PAGE) last.to = number;
    else clusters.push({ from: number, to: number });
  }
  return clusters;
}

/**
 * Splits the `wanted` blocks into groups that are close enough to fetch with one query each. `run` is the unbroken
 * series of blocks that contains them.
 */
function spansOf(run: MirrorBlock[], wanted: Set<MirrorBlock>): MirrorBlock[][] {
  const spans: MirrorBlock[][] = [];
  let [gap, size] = [0n, 0n];
  for (const header of run) {
    size += header.count;
    if (!wanted.has(header)) {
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

/**
 * Calls `place` for each block, and returns the blocks for which it returned false. Yields to the event loop as needed,
 * because working out the indexes of ten thousand logs in one go would block other requests.
 */
async function unplaced(headers: MirrorBlock[], place: (header: MirrorBlock) => boolean): Promise<MirrorBlock[]> {
  const yieldIfDue = timeSlicer();
  const left: MirrorBlock[] = [];
  for (const header of headers) {
    if (!place(header)) left.push(header);
    await yieldIfDue();
  }
  return left;
}

/**
 * Returns a function that finds the JSON-RPC log for a mirror log in constant time, by transaction hash and log index.
 */
function finderIn(logs: LogJson[]): (log: MirrorLog) => LogJson | undefined {
  const byIndex = new Map(logs.map((log) => [`${log.transactionHash} ${log.logIndex}`, log]));
  return (log) => byIndex.get(`${log.transaction_hash} ${quantity(log.index)}`);
}

/**
 * Works out the block and `transactionIndex` of each log that a search found, and returns the logs in JSON-RPC form.
 * The mirror node's own transaction indexes have gaps, so we normally renumber them. For each log, this fetches:
 * - nothing, if the relay is configured to keep the mirror node's indexes;
 * - only the block header, if the log belongs to the block's first transaction;
 * - the block's earlier contract results, if the log belongs to a later transaction;
 * - the whole block, if those results do not cover every earlier transaction.
 */
export class LogPlacer {
  /**
   * The logs that earlier searches have converted to JSON-RPC form. Clients often repeat a search from block 0 with a
   * later end block, and this cache saves fetching the same blocks again.
   */
  readonly #cache: FinalCache<string, LogJson>;

  constructor(private readonly parts: PlacerParts) {
    this.#cache = new FinalCache(parts.clock, { maxSize: MAX_CACHE_BYTES, sizeOf: (log) => bytesOfLogs([log]) });
  }

  /**
   * Returns the logs of successful transactions in order, in JSON-RPC form. `complete` is false if a block had to be
   * fetched and the mirror node returned only part of it.
   */
  async place(
    found: MirrorLog[],
    { mirror, plan }: Pick<Scan, 'mirror' | 'plan'>,
  ): Promise<{ logs: LogJson[]; complete: boolean }> {
    const logs = await this.#withoutFailed(found.toSorted(inLogOrder), mirror);
    const job: Job = { mirror, pending: new Map(), placed: new Map(), complete: true };
    for (const log of logs) {
      const known = this.#asRecorded(log) ?? this.#cache.get(logKey(log));
      const number = known ? undefined : await this.#blockOf(log, mirror);
      if (known) job.placed.set(log, known);
      else if (number !== undefined && !job.pending.get(number)?.push(log)) job.pending.set(number, [log]);
    }
    for (const [number, inBlock] of job.pending) {
      const view = this.parts.blocks.held(number);
      if (view && this.#placeAll(job, inBlock, finderIn(view.logs))) job.pending.delete(number);
    }

    const clusters = clustersOf(job.pending.keys());
    const needResults = [...job.pending].filter(([, inBlock]) => inBlock.some((log) => log.transaction_index !== 0));
    plan(clusters.length + clustersOf(needResults.map(([number]) => number)).length);
    await mapPaced(clusters, (cluster) => this.#placeCluster(job, cluster), 4);
    return { logs: logs.flatMap((log) => job.placed.get(log) ?? []), complete: job.complete };
  }

  /**
   * Removes the logs of failed transactions. A log does not say whether its transaction failed, so this fetches the
   * contract results. A cached log has been checked already.
   */
  async #withoutFailed(logs: MirrorLog[], mirror: MirrorNodeClient): Promise<MirrorLog[]> {
    const unknown = new Set(logs.filter((log) => !this.#cache.get(logKey(log))).map(({ timestamp }) => timestamp));
    const failuresAt = async (times: bigint[]): Promise<MirrorContractResult[]> => {
      const results = await collect(mirror.contractResults({ timestamp: times.map(formatTimestamp), internal: true }));
      return results.filter(({ result }) => result !== 'SUCCESS');
    };
    const failures = await mapPaced(chunks([...unknown], TIMESTAMPS_PER_QUERY), failuresAt, 4);
    return withoutFailed(logs, failures.flat());
  }

  #asRecorded(log: MirrorLog): LogJson | undefined {
    const { transaction_index: index, block_number: number, block_hash: hash } = log;
    const isPlaced = index !== null && number !== null && hash !== ZERO_WORD;
    return this.parts.indexes === 'mirror' && isPlaced ? logJson(log, index) : undefined;
  }

  async #blockOf(log: MirrorLog, mirror: MirrorNodeClient): Promise<bigint> {
    const number = log.block_number ?? (await this.parts.headers.ofRecord(log, mirror))?.number;
    if (number === undefined) throw new UnavailableError('mirror node', 'it has a log without a block');
    return number;
  }

  async #placeCluster(job: Job, cluster: BlockRange): Promise<void> {
    const run = await this.parts.headers.range(cluster, job.mirror);
    // We normally renumber transactions to remove the gaps in the mirror node's indexes. Index 0 stays 0, so the logs
    // of a block's first transaction need nothing but the block header.
    const later = await unplaced(run, (header) =>
      this.#placeBlock(job, header, (log) => (log.transaction_index === 0 ? logJson(log, 0, header) : undefined)),
    );
    await mapPaced(spansOf(run, new Set(later)), (span) => this.#placeSpan(job, span), 2);
  }

  async #placeSpan(job: Job, span: MirrorBlock[]): Promise<void> {
    const [first, last] = [span[0], span.at(-1)];
    if (!first || !last) return;
    const pages = job.mirror.contractResults({ timestamp: between(first.timestamp.from, last.timestamp.to) });
    const results: MirrorContractResult[] = [];
    const readTo = async (nanos: bigint): Promise<void> => {
      while ((results.at(-1)?.timestamp ?? 0n) < nanos) {
        const page = await pages.next();
        if (page.done) return;
        results.push(...page.value);
      }
    };

    await readTo(job.pending.get(last.number)?.at(-1)?.timestamp ?? 0n);
    const unexplained = await unplaced(span, (header) => {
      const inBlock = within(header, results);
      return this.#placeBlock(job, header, (log) => {
        const index = this.parts.indexes === 'contiguous' ? contiguousIndex(log, inBlock) : undefined;
        return index === undefined ? undefined : logJson(log, index, header);
      });
    });
    if (unexplained.length === 0) return;

    await readTo(unexplained.at(-1)?.timestamp.to ?? 0n);
    const unread = await unplaced(unexplained, (header) => this.#placeFirstLogs(job, header, within(header, results)));
    for (const { header, entries, complete } of await this.parts.records.readWith(job.mirror, unread, results)) {
      job.complete &&= complete;
      if (!this.#placeBlock(job, header, finderIn(entries.flatMap(({ logs }) => logs)), complete)) {
        throw new UnavailableError('mirror node', `it found logs that block ${header.number} lacks`);
      }
    }
  }

  /**
   * A shortcut that avoids fetching the rest of a block's logs. If the matches are the block's first logs (log indexes
   * 0, 1, 2 and so on), they and the contract results are enough to number their transactions. Returns false if the
   * shortcut does not apply.
   */
  #placeFirstLogs(job: Job, header: MirrorBlock, results: MirrorContractResult[]): boolean {
    const rows = { header, results, logs: job.pending.get(header.number) ?? [] };
    if (rows.logs.some((log, position) => log.index !== position || log.transaction_index === null)) return false;
    if (lacksGas(rows)) return false;
    return this.#placeBlock(job, header, finderIn(arrange(rows, this.parts.indexes).flatMap(({ logs }) => logs)));
  }

  /**
   * Converts one block's matching logs (from `job.pending`) to JSON-RPC form by calling `place` on each, and caches
   * them. Returns false if `place` could not convert one of them.
   */
  #placeBlock(job: Job, header: MirrorBlock, place: (log: MirrorLog) => LogJson | undefined, complete = true): boolean {
    const logs = job.pending.get(header.number) ?? [];
    if (!this.#placeAll(job, logs, place)) return false;
    const lifetime = this.parts.finality.lifetime(header, complete ? 'checked' : 'incomplete');
    for (const log of logs) {
      const placed = job.placed.get(log);
      if (placed) this.#cache.set(logKey(log), placed, lifetime);
    }
    return true;
  }

  #placeAll(job: Job, logs: MirrorLog[], place: (log: MirrorLog) => LogJson | undefined): boolean {
    return logs.every((log) => {
      const placed = place(log);
      return placed && job.placed.set(log, placed);
    });
  }
}
