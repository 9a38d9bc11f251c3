import type { Config } from '../../config/load-config.js';
import { hasRun, type MirrorContractResult, type MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { quantity, ZERO_WORD } from '../../rpc/hex.js';
import type { LogJson } from './block-json.js';

/** How a block's transactions are numbered: contiguously from 0, or with the mirror node's own indexes. */
export type Indexes = Config['TRANSACTION_INDEXES'];

/** The mirror node's records for one block: the header, and the contract results and logs in consensus order. */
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
  /**
   * The contract result. Absent for a native token operation (such as a Hedera token transfer), which has only logs.
   */
  result?: MirrorContractResult;
  logs: LogJson[];
}

export const blockSeconds = ({ timestamp }: MirrorBlock): bigint => timestamp.from / NANOS_PER_SECOND;

export const logKey = ({ timestamp, index }: Pick<MirrorLog, 'timestamp' | 'index'>): string => `${timestamp} ${index}`;

export const inLogOrder = (a: MirrorLog, b: MirrorLog): number =>
  Number(a.timestamp - b.timestamp) || a.index - b.index;

/**
 * Whether the result is a placeholder that the mirror node generated for a native token operation. Only some mirror
 * nodes list these, so we ignore them and always build such a transaction from its logs.
 */
export const isSynthetic = (row: MirrorContractResult): boolean =>
  row.amount === null && row.gas_used === null && !row.r;

/**
 * Returns the results that reached the EVM, deduplicated by hash. The mirror node gives a zero hash when it does not
 * know the real one, so results with a zero hash are all kept.
 */
function executedResults(results: MirrorContractResult[]): MirrorContractResult[] {
  const hashes = new Set<string>();
  return results.filter(
    (row) => hasRun(row) && (row.hash === ZERO_WORD || (!hashes.has(row.hash) && hashes.add(row.hash))),
  );
}

/**
 * Removes the logs of the transactions that `results` shows as failed. Hedera can fail a transaction after its EVM code
 * has finished, and the mirror node may then list logs whose effects were rolled back.
 */
export function withoutFailed(logs: MirrorLog[], results: MirrorContractResult[]): MirrorLog[] {
  const failed = new Set(results.filter(({ result }) => result !== 'SUCCESS').map(({ timestamp }) => timestamp));
  return logs.filter(({ timestamp }) => !failed.has(timestamp));
}

/**
 * Converts a mirror log to its JSON-RPC form. The log index is used unchanged, because the mirror node numbers a
 * block's logs from 0 as Ethereum does. `blockTimestamp` is set only if `header` is given.
 */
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
 * Groups a block's results and logs into executed transactions, in consensus order and without duplicates, and assigns
 * each transaction its index.
 *
 * The mirror node's own indexes have gaps, because they also count transactions that never ran and, before version
 * 0.160, non-EVM transactions. They are used only if `indexes` is `mirror`.
 */
export function arrange({ header, results, logs }: Rows, indexes: Indexes): Entry[] {
  type Gathered = Omit<Entry, 'index' | 'logs'> & { rows: MirrorLog[] };
  const keyOf = (hash: string, timestamp: bigint): string | bigint => (hash === ZERO_WORD ? timestamp : hash);
  const gathered = new Map<string | bigint, Gathered>();
  for (const result of executedResults(results).filter((row) => !isSynthetic(row))) {
    const { hash, timestamp } = result;
    gathered.set(keyOf(hash, timestamp), { hash, timestamp, result, rows: [] });
  }
  for (const log of withoutFailed(logs, results).sort(inLogOrder)) {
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
 * Returns the `transactionIndex` of a log's transaction, by counting the executed transactions before it in the block.
 * Returns undefined if the mirror node's own numbering shows that `results` lacks one of the earlier transactions.
 */
export function contiguousIndex(log: MirrorLog, results: MirrorContractResult[]): number | undefined {
  const earlier = results.filter(({ timestamp }) => timestamp < log.timestamp);
  const taken = new Set(earlier.flatMap(({ transaction_index: index }) => index ?? []));
  const accountedFor = taken.size === log.transaction_index && [...taken].every((index) => index < taken.size);
  return accountedFor ? executedResults(earlier).length : undefined;
}
