import { setTimeout as sleep } from 'node:timers/promises';
import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult, type MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_MS, NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { UnavailableError } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Aliases } from '../aliases.js';
import { collect } from '../collect.js';
import { mapPaced } from '../map-paced.js';
import type { LogJson } from './block-json.js';
import { EMPTY_BLOOM } from './bloom.js';

const RETRY_PAUSES_MS = [50, 200];
/** No mirror takes this long over a block. What is odd about an older one will stay so. */
const SETTLED_AFTER_MS = 300_000;

/** One transaction of a block. */
export interface Entry {
  hash: string;
  timestamp: bigint;
  /** Absent for a native token operation, which leaves only logs. */
  result?: MirrorContractResult;
  logs: LogJson[];
}

export interface BlockRecords {
  header: MirrorBlock;
  entries: Entry[];
  /** False while the mirror may yet change them. */
  final: boolean;
}

interface Rows {
  header: MirrorBlock;
  results: MirrorContractResult[];
  logs: MirrorLog[];
}

export const blockSeconds = ({ timestamp }: MirrorBlock): bigint => timestamp.from / NANOS_PER_SECOND;

export const isYoung = ({ timestamp }: MirrorBlock, clock: Clock): boolean =>
  clock.now() - Number(timestamp.to / NANOS_PER_MS) < SETTLED_AFTER_MS;

/** Only some mirrors list a row for a native token operation, so it is always made from its logs. */
const isSynthetic = (row: MirrorContractResult): boolean => row.amount === null && row.gas_used === null && !row.r;

const executed = (results: MirrorContractResult[]): MirrorContractResult[] =>
  results.filter((row) => hasRun(row) && !isSynthetic(row));

/**
 * Puts the transactions that ran in consensus order, each once, and numbers them and their logs from 0. The mirror's
 * own indexes have holes and nulls, and count transactions that never ran.
 */
function arrange({ header, results, logs }: Rows): Entry[] {
  const byHash = new Map<string, Omit<Entry, 'logs'> & { rows: MirrorLog[] }>();
  for (const result of executed(results)) {
    const { hash, timestamp } = result;
    if (!byHash.has(hash)) byHash.set(hash, { hash, timestamp, result, rows: [] });
  }
  for (const log of logs.toSorted((a, b) => Number(a.timestamp - b.timestamp) || a.index - b.index)) {
    const entry = byHash.get(log.transaction_hash) ?? {
      hash: log.transaction_hash,
      timestamp: log.timestamp,
      rows: [],
    };
    entry.rows.push(log);
    byHash.set(entry.hash, entry);
  }

  const block = {
    blockHash: header.hash,
    blockNumber: quantity(header.number),
    blockTimestamp: quantity(blockSeconds(header)),
  };
  let logIndex = 0;
  return [...byHash.values()]
    .sort((a, b) => Number(a.timestamp - b.timestamp))
    .map(({ rows, ...entry }, index) => ({
      ...entry,
      logs: rows.map(({ address, topics, data }) => ({
        address,
        topics,
        data,
        ...block,
        transactionHash: entry.hash,
        transactionIndex: quantity(index),
        logIndex: quantity(logIndex++),
        removed: false,
      })),
    }));
}

async function readRows(mirror: MirrorNodeClient, headers: MirrorBlock[]): Promise<Rows[]> {
  const filled = headers.filter(({ count }) => count > 0n);
  const [first, last] = [filled[0], filled.at(-1)];
  if (!first || !last) return headers.map((header) => ({ header, results: [], logs: [] }));

  const query = { timestamp: between(first.timestamp.from, last.timestamp.to) };
  const [results, logs] = await Promise.all([
    // A full page has a link even when nothing follows it.
    collect(mirror.contractResults(query), (page) => page.at(-1)?.timestamp === last.timestamp.to),
    collect(mirror.logs(query)),
  ]);
  return headers.map((header) => {
    const within = ({ timestamp }: { timestamp: bigint }): boolean =>
      timestamp >= header.timestamp.from && timestamp <= header.timestamp.to;
    return { header, results: results.filter(within), logs: logs.filter(within) };
  });
}

const lacksGas = ({ header, results }: Rows): boolean =>
  results.reduce((sum, row) => sum + (row.gas_used ?? 0n), 0n) < (header.gas_used ?? 0n);

/** A call that a contract scheduled runs on its own and counts in the block's gas, but lists hide it as internal. */
async function withScheduledCalls(mirror: MirrorNodeClient, rows: Rows): Promise<Rows> {
  const timestamp = between(rows.header.timestamp.from, rows.header.timestamp.to);
  const calls = await collect(mirror.transactions({ timestamp, transactiontype: 'CONTRACTCALL' }));
  const hidden = new Set(
    calls
      .filter((call) => call.nonce > 0 && (call.scheduled === true || call.parent_consensus_timestamp === null))
      .map((call) => call.consensus_timestamp),
  );
  for (const row of rows.results) hidden.delete(row.timestamp);
  if (hidden.size === 0) return rows;
  const all = await collect(mirror.contractResults({ timestamp, internal: true }));
  return { ...rows, results: [...rows.results, ...all.filter((row) => hidden.has(row.timestamp))] };
}

/** Whether the block's gas, or a result's bloom, tells of a row that the lists lack. */
async function lacksRows(mirror: MirrorNodeClient, rows: Rows): Promise<boolean> {
  const { header, results, logs } = rows;
  const logged = new Set(logs.map((log) => log.transaction_hash));
  const lacksLogs = ({ result, bloom, hash }: MirrorContractResult): boolean =>
    result === 'SUCCESS' && bloom.length === EMPTY_BLOOM.length && bloom !== EMPTY_BLOOM && !logged.has(hash);
  if (results.some(lacksLogs)) return true;
  if (!lacksGas(rows)) return false;

  // Lists leave out WRONG_NONCE results, for which some releases charge gas.
  const timestamp = between(header.timestamp.from, header.timestamp.to);
  const failed = await collect(
    mirror.transactions({ timestamp, transactiontype: 'ETHEREUMTRANSACTION', result: 'fail' }),
  );
  return !failed.some(({ result }) => result === 'WRONG_NONCE');
}

const isImmature = ({ results, logs }: Rows): boolean =>
  executed(results).some((row) => row.block_number === null || row.transaction_index === null) ||
  logs.some((log) => log.block_number === null);

/** Reads what ran in blocks. Block views and log searches both come from here, so they cannot disagree. */
export class RecordReader {
  constructor(
    private readonly aliases: Aliases,
    private readonly clock: Clock,
  ) {}

  /** One pair of ranged queries covers all the blocks, which are in order, and whatever lies between them. */
  async read(mirror: MirrorNodeClient, headers: MirrorBlock[]): Promise<BlockRecords[]> {
    return mapPaced(await readRows(mirror, headers), (rows) => this.#complete(mirror, rows, RETRY_PAUSES_MS));
  }

  async #complete(mirror: MirrorNodeClient, listed: Rows, [pauseMs, ...later]: number[]): Promise<BlockRecords> {
    const rows = lacksGas(listed) ? await withScheduledCalls(mirror, listed) : listed;
    const { header } = rows;
    if (!(await lacksRows(mirror, rows))) {
      // An immature row lacks only its position, which `arrange` takes from its time anyway.
      return this.#records(rows, !isImmature(rows));
    }
    if (pauseMs === undefined) {
      if (!isYoung(header, this.clock)) return this.#records(rows, false);
      throw new UnavailableError('mirror node', `it does not yet have all of block ${header.number}`);
    }
    await sleep(pauseMs);
    const [again = rows] = await readRows(mirror, [header]);
    return this.#complete(mirror, again, later);
  }

  async #records(rows: Rows, final: boolean): Promise<BlockRecords> {
    const emitters = [...new Set(rows.logs.map(({ address }) => address))];
    const aliases = new Map(
      await mapPaced(emitters, async (address) => [address, await this.aliases.resolve(address)] as const),
    );
    const logs = rows.logs.map((log) => ({ ...log, address: aliases.get(log.address) ?? log.address }));
    return { header: rows.header, entries: arrange({ ...rows, logs }), final };
  }
}
