import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult, type MirrorLog } from '../../hedera/mirror/contract-records.js';
import { collect } from '../collect.js';
import { mapPaced } from '../map-paced.js';
import { isSynthetic, logKey, type Rows } from './arrange.js';
import { bloomOf, EMPTY_BLOOM } from './bloom.js';

// What tells of a row that a block's lists lack, and where else that row can be had.

/** A bloom can differ from its logs for good, as where the mirror has put an alias into a topic. */
const MAX_LOOKUPS = 4;

const hasBloom = ({ result, bloom }: MirrorContractResult): boolean =>
  result === 'SUCCESS' && bloom.length === EMPTY_BLOOM.length && bloom !== EMPTY_BLOOM;

/** Whether the block has used more gas than these results. */
export function lacksGas({ header, results }: Rows): boolean {
  // A partial record does not say how much of the block's gas is its own.
  if (results.some((row) => row.gas_used === null && hasRun(row) && !isSynthetic(row))) return false;
  return results.reduce((sum, row) => sum + (row.gas_used ?? 0n), 0n) < (header.gas_used ?? 0n);
}

/** A call that a contract scheduled runs on its own and counts in the block's gas, but lists hide it as internal. */
export async function withScheduledCalls(mirror: MirrorNodeClient, rows: Rows): Promise<Rows> {
  if (!lacksGas(rows)) return rows;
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

/** The results that may have more logs than are listed: by their bloom, or by a hole in the indexes after their last. */
async function mayLackLogs({ results, logs }: Rows, checkEnd: boolean): Promise<MirrorContractResult[]> {
  const byTime = new Map<bigint, MirrorLog[]>();
  for (const log of logs) {
    if (!byTime.get(log.timestamp)?.push(log)) byTime.set(log.timestamp, [log]);
  }
  const indexes = new Set(logs.map(({ index }) => index));
  const last = logs.at(-1);
  const isAtHole = (log: MirrorLog): boolean =>
    (log.index > 0 && !indexes.has(log.index - 1)) || (log === last ? checkEnd : !indexes.has(log.index + 1));

  const suspects = await mapPaced(
    results.filter(hasBloom),
    async (result) => {
      const listed = byTime.get(result.timestamp) ?? [];
      return listed.some(isAtHole) || (BigInt(result.bloom) & ~BigInt(await bloomOf(listed))) !== 0n ? [result] : [];
    },
    64,
  );
  return suspects.flat();
}

/**
 * Adds the logs that results have in their own records, and the list lacks. `checkEnd` also asks about the last result
 * with logs, since a bloom does not tell of a further log that is like an earlier one. `doubtful` says that the list
 * was short or has a hole, so that it may also lack logs which have no result.
 */
export async function withOwnLogs(
  mirror: MirrorNodeClient,
  rows: Rows,
  checkEnd: boolean,
): Promise<{ rows: Rows; doubtful: boolean; whole: boolean }> {
  const suspects = await mayLackLogs(rows, checkEnd);
  const hasHole = rows.logs.some(({ index }, position) => index !== position);
  if (suspects.length === 0) return { rows, doubtful: hasHole, whole: true };
  const listed = new Set(rows.logs.map(logKey));
  const found = await mapPaced(suspects.slice(-MAX_LOOKUPS), async ({ hash, timestamp, transaction_index }) => {
    const own = await mirror.contractResult(hash);
    const { hash: block_hash, number: block_number } = rows.header;
    return (own?.timestamp === timestamp ? own.logs : [])
      .filter(({ index }) => !listed.has(logKey({ timestamp, index })))
      .map((log) => ({ ...log, timestamp, transaction_hash: hash, transaction_index, block_hash, block_number }));
  });
  const added = found.flat();
  return {
    rows: { ...rows, logs: [...rows.logs, ...added] },
    doubtful: hasHole || added.length > 0,
    whole: added.length === 0 || suspects.length <= MAX_LOOKUPS,
  };
}

/** Whether the block's gas, or a result's bloom, proves that the lists lack a row. */
export async function lacksRows(mirror: MirrorNodeClient, rows: Rows): Promise<boolean> {
  const { header, results, logs } = rows;
  const logged = new Set(logs.map((log) => log.transaction_hash));
  if (results.some((result) => hasBloom(result) && !logged.has(result.hash))) return true;
  if (!lacksGas(rows)) return false;

  // Lists leave out WRONG_NONCE results, for which some releases charge gas.
  const timestamp = between(header.timestamp.from, header.timestamp.to);
  const failed = await collect(
    mirror.transactions({ timestamp, transactiontype: 'ETHEREUMTRANSACTION', result: 'fail' }),
  );
  return !failed.some(({ result }) => result === 'WRONG_NONCE');
}
