import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun, type MirrorContractResult, type MirrorLog } from '../../hedera/mirror/contract-records.js';
import { collect } from '../collect.js';
import { mapPaced } from '../map-paced.js';
import { isSynthetic, logKey, type Rows } from './arrange.js';
import { bloomOf, EMPTY_BLOOM } from './bloom.js';

// The mirror node's lists of results and logs for a block can be incomplete. The functions here detect missing rows
// from gas totals, blooms and log indexes, and fetch the rows from other endpoints where possible.

/**
 * The most contract results to fetch one by one when a block seems to be missing logs. Some blocks always seem to be,
 * because the mirror node can rewrite an address in a topic, and the log then no longer matches the bloom.
 */
const MAX_LOOKUPS = 4;

/** Whether the result's bloom shows that it has logs. */
export const hasBloom = ({ result, bloom }: MirrorContractResult): boolean =>
  result === 'SUCCESS' && bloom.length === EMPTY_BLOOM.length && bloom !== EMPTY_BLOOM;

/** Whether the header reports more gas than the listed results add up to, which suggests that a result is missing. */
export function lacksGas({ header, results }: Rows): boolean {
  // If an executed result has no `gas_used`, the sum is unknown and the comparison would prove nothing.
  if (results.some((row) => row.gas_used === null && hasRun(row) && !isSynthetic(row))) return false;
  return results.reduce((sum, row) => sum + (row.gas_used ?? 0n), 0n) < (header.gas_used ?? 0n);
}

/**
 * Adds the results of calls that a contract scheduled. Such a call runs as its own transaction and counts towards the
 * block's gas, but the mirror node treats it as internal and omits it from the default list of results.
 */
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

/**
 * Whether the logs account for every bit of a result's bloom. Hedera builds that bloom from each emitter's long-zero
 * address (its entity number padded to 20 bytes) instead of the address in the log, so the bits of both are allowed.
 */
async function explainsBloom(logs: MirrorLog[], bloom: string): Promise<boolean> {
  const longZero = [...new Set(logs.map((log) => log.long_zero))].map((address) => ({ address, topics: [] }));
  return (BigInt(bloom) & ~BigInt(await bloomOf([...logs, ...longZero]))) === 0n;
}

/**
 * Returns the results that may have logs missing from the list: either the result's bloom has bits that its listed logs
 * do not explain, or there is a gap in the log indexes next to one of its logs.
 */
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
      return listed.some(isAtHole) || !(await explainsBloom(listed, result.bloom)) ? [result] : [];
    },
    64,
  );
  return suspects.flat();
}

/**
 * Adds the logs that are missing from the mirror node's list for a block. To find them, it fetches each contract result
 * that may have more logs than were listed. `checkEnd` also fetches the last result that has logs, because a missing
 * last log leaves no gap in the log indexes.
 *
 * Also returns:
 * - `mayHaveGaps`: true if logs were added or the log indexes have a gap. More logs may then be missing.
 * - `checkedAll`: false if logs were added, and more than `MAX_LOOKUPS` results needed to be fetched.
 */
export async function withMissingLogs(
  mirror: MirrorNodeClient,
  rows: Rows,
  checkEnd: boolean,
): Promise<{ rows: Rows; mayHaveGaps: boolean; checkedAll: boolean }> {
  const suspects = await mayLackLogs(rows, checkEnd);
  const hasHole = rows.logs.some(({ index }, position) => index !== position);
  if (suspects.length === 0) return { rows, mayHaveGaps: hasHole, checkedAll: true };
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
    mayHaveGaps: hasHole || added.length > 0,
    checkedAll: added.length === 0 || suspects.length <= MAX_LOOKUPS,
  };
}

/** Whether a row is provably missing: a result has a bloom but no logs, or the block's gas is not accounted for. */
export async function lacksRows(mirror: MirrorNodeClient, rows: Rows): Promise<boolean> {
  const { header, results, logs } = rows;
  const logged = new Set(logs.map((log) => log.transaction_hash));
  if (results.some((result) => hasBloom(result) && !logged.has(result.hash))) return true;
  if (!lacksGas(rows)) return false;

  // The gas may belong to a transaction that failed with WRONG_NONCE. Some Hedera releases charge gas for such a
  // failure, but the mirror node does not list it among the contract results.
  const timestamp = between(header.timestamp.from, header.timestamp.to);
  const failed = await collect(
    mirror.transactions({ timestamp, transactiontype: 'ETHEREUMTRANSACTION', result: 'fail' }),
  );
  return !failed.some(({ result }) => result === 'WRONG_NONCE');
}
