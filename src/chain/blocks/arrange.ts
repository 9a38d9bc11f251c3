import type { Config } from '../../config/load-config.js';
import { hasRun, type MirrorContractResult, type MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { quantity, ZERO_WORD } from '../../rpc/hex.js';
import type { LogJson } from './block-json.js';

export type Indexes = Config['TRANSACTION_INDEXES'];

/** What the mirror lists for one block, in consensus order. */
export interface Rows {
  header: MirrorBlock;
  results: MirrorContractResult[];
  logs: MirrorLog[];
}

/** One transaction of a block. */
export interface Entry {
  hash: string;
  timestamp: bigint;
  index: number;
  /** Absent for a native token operation, which leaves only logs. */
  result?: MirrorContractResult;
  logs: LogJson[];
}

export const blockSeconds = ({ timestamp }: MirrorBlock): bigint => timestamp.from / NANOS_PER_SECOND;

export const logKey = ({ timestamp, index }: Pick<MirrorLog, 'timestamp' | 'index'>): string => `${timestamp} ${index}`;

export const inLogOrder = (a: MirrorLog, b: MirrorLog): number =>
  Number(a.timestamp - b.timestamp) || a.index - b.index;

/** Only some mirrors list a row for a native token operation, so it is always made from its logs. */
export const isSynthetic = (row: MirrorContractResult): boolean =>
  row.amount === null && row.gas_used === null && !row.r;

/** The results that ran, with each hash once. */
function ran(results: MirrorContractResult[]): MirrorContractResult[] {
  const hashes = new Set<string>();
  return results.filter(
    (row) => hasRun(row) && (row.hash === ZERO_WORD || (!hashes.has(row.hash) && hashes.add(row.hash))),
  );
}

/** The mirror numbers a block's logs from 0, as Ethereum does. Without the header there is no `blockTimestamp`. */
export function logJson(log: MirrorLog, transactionIndex: number, header?: MirrorBlock): LogJson {
  return {
    address: log.address,
    topics: log.topics,
    data: log.data,
    blockHash: header?.hash ?? log.block_hash,
    blockNumber: quantity(header?.number ?? log.block_number ?? 0n),
    blockTimestamp: header && quantity(blockSeconds(header)),
    transactionHash: log.transaction_hash,
    transactionIndex: quantity(transactionIndex),
    logIndex: quantity(log.index),
    removed: false,
  };
}

/**
 * Puts the transactions that ran in consensus order, each once. The mirror's own indexes have holes, since they count
 * transactions that never ran and, before version 0.160, those that have nothing to do with the EVM.
 */
export function arrange({ header, results, logs }: Rows, indexes: Indexes): Entry[] {
  type Gathered = Omit<Entry, 'index' | 'logs'> & { rows: MirrorLog[] };
  const keyOf = (hash: string, timestamp: bigint): string | bigint => (hash === ZERO_WORD ? timestamp : hash);
  const gathered = new Map<string | bigint, Gathered>();
  for (const result of ran(results).filter((row) => !isSynthetic(row))) {
    const { hash, timestamp } = result;
    gathered.set(keyOf(hash, timestamp), { hash, timestamp, result, rows: [] });
  }
  for (const log of logs.toSorted(inLogOrder)) {
    const { transaction_hash: hash, timestamp } = log;
    const entry = gathered.get(keyOf(hash, timestamp)) ?? { hash, timestamp, rows: [] };
    entry.rows.push(log);
    gathered.set(keyOf(hash, timestamp), entry);
  }

  let previous = -1;
  return [...gathered.values()]
    .sort((a, b) => Number(a.timestamp - b.timestamp))
    .map(({ rows, ...entry }) => {
      const recorded = indexes === 'mirror' ? (rows[0]?.transaction_index ?? entry.result?.transaction_index) : null;
      const index = (previous = recorded ?? previous + 1);
      return { ...entry, index, logs: rows.map((log) => logJson(log, index, header)) };
    });
}

/**
 * The contiguous index that `arrange` would give a log's transaction, from its block's results alone. Undefined if
 * something that they do not list holds one of the mirror's indexes before it.
 */
export function contiguousIndex(log: MirrorLog, results: MirrorContractResult[]): number | undefined {
  const earlier = results.filter(({ timestamp }) => timestamp < log.timestamp);
  const taken = new Set(earlier.flatMap(({ transaction_index: index }) => index ?? []));
  const accountedFor = taken.size === log.transaction_index && [...taken].every((index) => index < taken.size);
  return accountedFor ? ran(earlier).length : undefined;
}
