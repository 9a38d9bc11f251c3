import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { UnavailableError } from '../../rpc/errors.js';
import { collect } from '../collect.js';
import type { Finality } from '../finality.js';
import type { Head } from '../head.js';
import { mapPaced } from '../map-paced.js';
import { arrange, type Entry, type Indexes, type Rows } from './arrange.js';
import { lacksRows, withOwnLogs, withScheduledCalls } from './missing-rows.js';

const RETRY_PAUSES_MS = [50, 200];
/** A mirror that is this far past a block will add nothing to it. Waiting longer would only hold up subscriptions. */
const PATIENCE_NANOS = 30n * NANOS_PER_SECOND;

export interface BlockRecords {
  header: MirrorBlock;
  entries: Entry[];
  /** The long-zero address of each emitter that is shown under another. */
  longZero: Record<string, string>;
  /** False if the mirror has not given all of the block. */
  complete: boolean;
}

/** The rows of these blocks, which are in order, from one pair of queries that also cover what lies between them. */
async function readRows(
  mirror: MirrorNodeClient,
  headers: MirrorBlock[],
  known: { results?: MirrorContractResult[]; isRetry?: boolean } = {},
): Promise<Rows[]> {
  const filled = headers.filter(({ count }) => count > 0n);
  const [first, last] = [filled[0], filled.at(-1)];
  if (!first || !last) return headers.map((header) => ({ header, results: [], logs: [] }));

  // A CDN would answer the same range with the same lists.
  const slackNanos = known.isRetry ? BigInt(randomInt(1, 1000)) : 0n;
  const query = { timestamp: between(first.timestamp.from - slackNanos, last.timestamp.to) };
  const [results, logs] = await Promise.all([
    // A full page has a link even when nothing follows it.
    known.results ?? collect(mirror.contractResults(query), (page) => page.at(-1)?.timestamp === last.timestamp.to),
    collect(mirror.logs(query)),
  ]);
  return headers.map((header) => ({ header, results: within(header, results), logs: within(header, logs) }));
}

export function within<Row extends { timestamp: bigint }>(
  { timestamp: { from, to } }: MirrorBlock,
  rows: Row[],
): Row[] {
  return rows.filter(({ timestamp }) => timestamp >= from && timestamp <= to);
}

const isImmature = ({ results, logs }: Rows): boolean =>
  [...results.filter(hasRun), ...logs].some((row) => row.block_number === null);

/** Reads what ran in blocks, and makes sure that it is all. */
export class RecordReader {
  constructor(private readonly parts: { head: Head; finality: Finality; indexes: Indexes }) {}

  async read(mirror: MirrorNodeClient, header: MirrorBlock): Promise<BlockRecords> {
    const [rows = { header, results: [], logs: [] }] = await readRows(mirror, [header]);
    return this.#complete(mirror, rows, !this.parts.finality.isSettled(header));
  }

  /** For a search, which has the blocks' results already, and wants only positions. */
  async readWith(
    mirror: MirrorNodeClient,
    headers: MirrorBlock[],
    results: MirrorContractResult[],
  ): Promise<BlockRecords[]> {
    return mapPaced(await readRows(mirror, headers, { results }), (rows) => this.#complete(mirror, rows, false));
  }

  async #complete(
    mirror: MirrorNodeClient,
    listed: Rows,
    checkEnd: boolean,
    [pauseMs, ...later] = RETRY_PAUSES_MS,
  ): Promise<BlockRecords> {
    const { header } = listed;
    const { rows, doubtful, whole } = await withOwnLogs(mirror, await withScheduledCalls(mirror, listed), checkEnd);
    // An immature row lacks only its position, which can be had from its time unless the mirror's own is wanted.
    const immature = isImmature(rows);
    const lacking = !whole || (immature && this.parts.indexes === 'mirror') || (await lacksRows(mirror, rows));
    // What every reading shows is how the mirror has it.
    if (!lacking && (!doubtful || pauseMs === undefined)) return this.#records(rows, !immature);
    if (pauseMs === undefined) {
      if (!(await this.#mayYetGrow(header))) return this.#records(rows, false);
      throw new UnavailableError('mirror node', `it does not yet have all of block ${header.number}`);
    }
    await sleep(pauseMs);
    const [again = rows] = await readRows(mirror, [header], { isRetry: true });
    return this.#complete(mirror, again, checkEnd, later);
  }

  async #mayYetGrow(header: MirrorBlock): Promise<boolean> {
    const { head, finality } = this.parts;
    return !finality.isSettled(header) && (await head.latest()).timestamp.to - header.timestamp.to < PATIENCE_NANOS;
  }

  #records(rows: Rows, complete: boolean): BlockRecords {
    const aliased = rows.logs.filter((log) => log.long_zero !== log.address);
    const longZero = Object.fromEntries(aliased.map((log) => [log.address, log.long_zero]));
    return { header: rows.header, entries: arrange(rows, this.parts.indexes), longZero, complete };
  }
}
