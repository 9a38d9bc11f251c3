import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorContractResult, MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { UnavailableError } from '../../rpc/errors.js';
import { quantity, ZERO_WORD } from '../../rpc/hex.js';
import type { Clock } from '../../telemetry/runtime.js';
import { arrange, contiguousIndex, inLogOrder, logJson, logKey, type Indexes } from '../blocks/arrange.js';
import type { LogJson } from '../blocks/block-json.js';
import { within, type RecordReader } from '../blocks/block-records.js';
import { bytesOfLogs } from '../blocks/block-view.js';
import type { Blocks } from '../blocks/blocks.js';
import { lacksGas } from '../blocks/missing-rows.js';
import { FinalCache, type Finality } from '../finality.js';
import { HEADERS_PER_PAGE, type BlockRange, type Headers } from '../headers.js';
import { mapPaced } from '../map-paced.js';
import { timeSlicer } from '../time-slicer.js';
import type { Scan } from './scan-logs.js';

const MAX_KEPT_BYTES = 8 * 2 ** 20;
/** Reading through this many transactions of no interest is no dearer than a further query. */
const MAX_GAP_TRANSACTIONS = 50n;
/** Bounds the records that one search holds at a time. */
const MAX_SPAN_TRANSACTIONS = 1000n;

export interface PlacerParts {
  headers: Headers;
  blocks: Blocks;
  records: RecordReader;
  finality: Finality;
  indexes: Indexes;
  clock: Clock;
}

/** One search's logs on their way to their positions. */
interface Job {
  mirror: MirrorNodeClient;
  /** The logs that take mirror calls to place, by block. */
  open: Map<bigint, MirrorLog[]>;
  placed: Map<MirrorLog, LogJson>;
  complete: boolean;
}

/** Ranges of one page of headers each, that cover these blocks. */
function clustersOf(numbers: Iterable<bigint>): BlockRange[] {
  const clusters: BlockRange[] = [];
  for (const number of numbers) {
    const last = clusters.at(-1);
    if (last && number - last.from < HEADERS_PER_PAGE) last.to = number;
    else clusters.push({ from: number, to: number });
  }
  return clusters;
}

/** Groups the wanted blocks of a run so that each group is worth one ranged query. */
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

/** The blocks for which `place` fails. Ten thousand logs take long enough to hold up other requests. */
async function unplaced(headers: MirrorBlock[], place: (header: MirrorBlock) => boolean): Promise<MirrorBlock[]> {
  const yieldIfDue = timeSlicer();
  const left: MirrorBlock[] = [];
  for (const header of headers) {
    if (!place(header)) left.push(header);
    await yieldIfDue();
  }
  return left;
}

/** Finds each of a block's logs by its index, without going through them all each time. */
function finderIn(logs: LogJson[]): (log: MirrorLog) => LogJson | undefined {
  const byIndex = new Map(logs.map((log) => [`${log.transactionHash} ${log.logIndex}`, log]));
  return (log) => byIndex.get(`${log.transaction_hash} ${quantity(log.index)}`);
}

/**
 * Gives the logs that a search found the positions that they have in their blocks, and reads no more than that takes:
 * nothing for the mirror's own indexes, the header for a block's first transaction, and for a later one the results
 * before it. Only where those leave an index unexplained is the whole block read.
 */
export class LogPlacer {
  /** A search from block 0 is repeated with a later end. */
  readonly #known: FinalCache<string, LogJson>;

  constructor(private readonly parts: PlacerParts) {
    this.#known = new FinalCache(parts.clock, { maxSize: MAX_KEPT_BYTES, sizeOf: (log) => bytesOfLogs([log]) });
  }

  /** `complete` is false if the mirror gave only part of a block that had to be read. */
  async place(
    found: MirrorLog[],
    { mirror, plan }: Pick<Scan, 'mirror' | 'plan'>,
  ): Promise<{ logs: LogJson[]; complete: boolean }> {
    const logs = found.toSorted(inLogOrder);
    const job: Job = { mirror, open: new Map(), placed: new Map(), complete: true };
    for (const log of logs) {
      const known = this.#asRecorded(log) ?? this.#known.get(logKey(log));
      const number = known ? undefined : await this.#blockOf(log, mirror);
      if (known) job.placed.set(log, known);
      else if (number !== undefined && !job.open.get(number)?.push(log)) job.open.set(number, [log]);
    }
    for (const [number, inBlock] of job.open) {
      const view = this.parts.blocks.held(number);
      if (view && this.#placeAll(job, inBlock, finderIn(view.logs))) job.open.delete(number);
    }

    const clusters = clustersOf(job.open.keys());
    const behindOthers = [...job.open].filter(([, inBlock]) => inBlock.some((log) => log.transaction_index !== 0));
    plan(clusters.length + clustersOf(behindOthers.map(([number]) => number)).length);
    await mapPaced(clusters, (cluster) => this.#placeCluster(job, cluster), 4);
    return { logs: logs.flatMap((log) => job.placed.get(log) ?? []), complete: job.complete };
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
    // Nothing stands before a block's first transaction, however the others are counted.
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

    await readTo(job.open.get(last.number)?.at(-1)?.timestamp ?? 0n);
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

  /** Where a search has found a block's first logs, and all that ran is listed, the block's other logs add nothing. */
  #placeFirstLogs(job: Job, header: MirrorBlock, results: MirrorContractResult[]): boolean {
    const rows = { header, results, logs: job.open.get(header.number) ?? [] };
    if (rows.logs.some((log, position) => log.index !== position || log.transaction_index === null)) return false;
    if (lacksGas(rows)) return false;
    return this.#placeBlock(job, header, finderIn(arrange(rows, this.parts.indexes).flatMap(({ logs }) => logs)));
  }

  /** Places and keeps a block's open logs, if `place` can place them all. */
  #placeBlock(job: Job, header: MirrorBlock, place: (log: MirrorLog) => LogJson | undefined, complete = true): boolean {
    const logs = job.open.get(header.number) ?? [];
    if (!this.#placeAll(job, logs, place)) return false;
    const lifetime = this.parts.finality.lifetime(header, complete ? 'checked' : 'incomplete');
    for (const log of logs) {
      const placed = job.placed.get(log);
      if (placed) this.#known.set(logKey(log), placed, lifetime);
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
