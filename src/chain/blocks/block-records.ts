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
import { lacksRows, withMissingLogs, withScheduledCalls } from './missing-rows.js';

const RETRY_PAUSES_MS = [50, 200];
/**
 * A block with missing records normally fails the request, because the records may still arrive. Once the mirror node's
 * head is this far past the block, we serve what we have, so that subscriptions do not stall.
 */
const MAX_IMPORT_DELAY_NANOS = 30n * NANOS_PER_SECOND;

export interface BlockRecords {
  header: MirrorBlock;
  entries: Entry[];
  /** Maps each log emitter's EVM address to its long-zero address (its Hedera entity number padded to 20 bytes). */
  longZero: Record<string, string>;
  /** False if the mirror node has returned only part of the block. */
  complete: boolean;
}

/** A block's rows as the mirror node listed them, before they are checked. */
export interface ListedRows extends Rows {
  /**
   * Whether the same list had a log of a later block. The mirror node imports blocks in order, so the list then cannot
   * have ended before this block's last log.
   */
  hasLaterLog?: boolean;
}

/**
 * Fetches the results and logs of several blocks, given in ascending order. It makes one query for results and one for
 * logs, over the whole time range from the first block to the last, and splits the rows by block.
 */
async function readRows(
  mirror: MirrorNodeClient,
  headers: MirrorBlock[],
  known: { results?: MirrorContractResult[]; isRetry?: boolean } = {},
): Promise<Rows[]> {
  const filled = headers.filter(({ count }) => count > 0n);
  const [first, last] = [filled[0], filled.at(-1)];
  if (!first || !last) return headers.map((header) => ({ header, results: [], logs: [] }));

  // On a retry, widen the range by a few random nanoseconds, so that a CDN cannot serve the same cached response.
  const slackNanos = known.isRetry ? BigInt(randomInt(1, 1000)) : 0n;
  const query = { timestamp: between(first.timestamp.from - slackNanos, last.timestamp.to) };
  const [results, logs] = await Promise.all([
    // Stop at the last block's final timestamp. The mirror node adds a `next` link to every full page, even if no rows
    // follow, and following the link would waste a request.
    known.results ?? collect(mirror.contractResults(query), (page) => page.at(-1)?.timestamp === last.timestamp.to),
    collect(mirror.logs(query)),
  ]);
  return headers.map((header) => ({ header, results: within(header, results), logs: within(header, logs) }));
}

/** Returns the rows whose consensus timestamps fall inside the block. */
export function within<Row extends { timestamp: bigint }>(
  { timestamp: { from, to } }: MirrorBlock,
  rows: Row[],
): Row[] {
  return rows.filter(({ timestamp }) => timestamp >= from && timestamp <= to);
}

/** Whether any row is immature, meaning that the mirror node has not yet filled in its block number. */
const isImmature = ({ results, logs }: Rows): boolean =>
  [...results.filter(hasRun), ...logs].some((row) => row.block_number === null);

/** Fetches a block's results and logs, checks that none are missing, and retries if some are. */
export class RecordReader {
  constructor(private readonly parts: { head: Head; finality: Finality; indexes: Indexes }) {}

  /** Pass `listed` if the block's rows were read ahead. They get the same checks as rows that are fetched here. */
  async read(mirror: MirrorNodeClient, header: MirrorBlock, listed?: ListedRows): Promise<BlockRecords> {
    const [rows = { header, results: [], logs: [] }] = listed ? [listed] : await readRows(mirror, [header]);
    return this.#fillGaps(mirror, rows, !this.parts.finality.isSettled(header));
  }

  /**
   * Like `read`, for a log search that has already fetched the blocks' contract results. The search only needs to
   * number the transactions, so this skips the extra request that checks whether a block's very last logs are missing.
   */
  async readWith(
    mirror: MirrorNodeClient,
    headers: MirrorBlock[],
    results: MirrorContractResult[],
  ): Promise<BlockRecords[]> {
    return mapPaced(await readRows(mirror, headers, { results }), (rows) => this.#fillGaps(mirror, rows, false));
  }

  async #fillGaps(
    mirror: MirrorNodeClient,
    listed: ListedRows,
    checkEnd: boolean,
    [pauseMs, ...later] = RETRY_PAUSES_MS,
  ): Promise<BlockRecords> {
    const { header } = listed;
    const { rows, mayHaveGaps, checkedAll } = await withMissingLogs(
      mirror,
      await withScheduledCalls(mirror, listed),
      checkEnd && !listed.hasLaterLog,
    );
    // A row that the mirror node is still importing ("immature") has no block number or transaction index yet. We can
    // work out both ourselves, so such a row is a problem only if the relay must report the mirror node's own indexes.
    const immature = isImmature(rows);
    const isMissingData =
      !checkedAll || (immature && this.parts.indexes === 'mirror') || (await lacksRows(mirror, rows));
    // Retry while logs may be missing. After the last retry, accept the block unless a row is provably missing.
    if (!isMissingData && (!mayHaveGaps || pauseMs === undefined)) return this.#records(rows, !immature);
    if (pauseMs === undefined) {
      if (!(await this.#mayStillBeImporting(header))) return this.#records(rows, false);
      throw new UnavailableError('mirror node', `it does not yet have all of block ${header.number}`);
    }
    await sleep(pauseMs);
    const [again = rows] = await readRows(mirror, [header], { isRetry: true });
    return this.#fillGaps(mirror, again, checkEnd, later);
  }

  async #mayStillBeImporting(header: MirrorBlock): Promise<boolean> {
    const { head, finality } = this.parts;
    return (
      !finality.isSettled(header) && (await head.latest()).timestamp.to - header.timestamp.to < MAX_IMPORT_DELAY_NANOS
    );
  }

  #records(rows: Rows, complete: boolean): BlockRecords {
    const aliased = rows.logs.filter((log) => log.long_zero !== log.address);
    const longZero = Object.fromEntries(aliased.map((log) => [log.address, log.long_zero]));
    return { header: rows.header, entries: arrange(rows, this.parts.indexes), longZero, complete };
  }
}
