import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorContractResult, MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { smallest } from '../../values/bigints.js';
import type { Rows } from '../blocks/arrange.js';
import { within, type ListedRows } from '../blocks/block-records.js';
import { hasBloom } from '../blocks/missing-rows.js';

/** One range reads no further page, and keeps no further block, once it holds this many bytes. */
const MAX_RANGE_BYTES = 2 * 2 ** 20;
/** The approximate memory that one record uses, not counting its fields of unlimited length. */
const OVERHEAD_BYTES = { block: 300, result: 1500, log: 800, listItem: 200 };

function bytesOfResult(result: MirrorContractResult): number {
  const { function_parameters: input, call_result: output, error_message: error } = result;
  const storageKeys = result.access_list.reduce((sum, { storage_keys: keys }) => sum + 1 + keys.length, 0);
  const listItems = storageKeys + result.authorization_list.length + result.created_contract_ids.length;
  const text = input.length + output.length + (error?.length ?? 0);
  return OVERHEAD_BYTES.result + text + listItems * OVERHEAD_BYTES.listItem;
}

export function bytesOfRows({ results, logs }: Pick<Rows, 'results' | 'logs'>): number {
  const ofResults = results.reduce((sum, result) => sum + bytesOfResult(result), 0);
  const ofLogs = logs.reduce((sum, { data }) => sum + OVERHEAD_BYTES.log + data.length, 0);
  return OVERHEAD_BYTES.block + ofResults + ofLogs;
}

/** A paginated list from the mirror node. Its later pages may not have been read yet. */
class PartialList<Row extends { timestamp: bigint }> {
  readonly #rows: Row[] = [];
  #isAtEnd = false;

  constructor(
    private readonly pages: AsyncGenerator<Row[]>,
    private readonly order: 'asc' | 'desc',
  ) {}

  /** The rows that have been read, oldest first. */
  get rows(): Row[] {
    return this.order === 'asc' ? this.#rows : this.#rows.toReversed();
  }

  async readPage(): Promise<void> {
    const page = await this.pages.next();
    if (page.done) this.#isAtEnd = true;
    else this.#rows.push(...page.value);
  }

  /** Whether all of the block's rows have been read, because the list has ended or has moved past the block. */
  covers({ timestamp: { from, to } }: MirrorBlock): boolean {
    const reached = this.#rows.at(-1)?.timestamp;
    return this.#isAtEnd || (reached !== undefined && (this.order === 'asc' ? reached > to : reached < from));
  }
}

/**
 * A database replica that lags ends its lists early, without an error. A block with only token transfers would then
 * look empty, and no check of that block could tell. But a later block that lacks its results or logs gives the lag
 * away. If the range has such a block, this keeps only the blocks that both lists have moved past.
 */
function withoutLaggingEnd(found: ListedRows[], results: MirrorContractResult[], logs: MirrorLog[]): ListedRows[] {
  const [lastResultNanos, lastLogNanos] = [results.at(-1)?.timestamp ?? 0n, logs.at(-1)?.timestamp ?? 0n];
  const lacksResults = ({ header }: Rows): boolean =>
    Boolean(header.gas_used) && header.timestamp.from > lastResultNanos;
  const lacksLogs = (rows: Rows): boolean => rows.results.some((row) => hasBloom(row) && row.timestamp > lastLogNanos);
  if (!found.some((rows) => lacksResults(rows) || lacksLogs(rows))) return found;
  return found.filter(({ header }) => header.timestamp.to < smallest(lastResultNanos, lastLogNanos));
}

export interface Range {
  /** The blocks to read, in ascending or descending order. Those that come first are the most urgent. */
  headers: MirrorBlock[];
  maxRequests: number;
  isUnwanted: () => boolean;
}

/**
 * Fetches the results and logs of a range of blocks, with one query for each list. Returns the rows of as many of the
 * first blocks as the limits on requests and memory allow. So the busier the blocks are, the fewer are returned.
 */
export async function readRange(mirror: MirrorNodeClient, range: Range): Promise<ListedRows[]> {
  const { headers, maxRequests, isUnwanted } = range;
  const [first, last] = [headers[0], headers.at(-1)];
  if (!first || !last) return [];
  const order = first.number <= last.number ? 'asc' : 'desc';
  const [oldest, newest] = order === 'asc' ? [first, last] : [last, first];
  const query = { timestamp: between(oldest.timestamp.from, newest.timestamp.to), order };

  // `readPage` makes no request at the end of a list, so counting its calls would overcount. Let the mirror client
  // count the requests instead. It throws `enough` for a request that is over the limit, which ends the reading.
  const enough = new Error('the range has used up its requests');
  const limited = mirror.limited(maxRequests, () => enough);
  const results = new PartialList<MirrorContractResult>(limited.contractResults(query), order);
  const logs = new PartialList<MirrorLog>(limited.logs(query), order);
  const isFull = (): boolean => bytesOfRows({ results: results.rows, logs: logs.rows }) > MAX_RANGE_BYTES;

  /** Reads on until both lists cover the block. Returns false if a limit is reached first. */
  async function readThrough(header: MirrorBlock): Promise<boolean> {
    for (;;) {
      const unfinished = [results, logs].filter((list) => !list.covers(header));
      if (unfinished.length === 0) return true;
      if (isUnwanted() || isFull()) return false;
      const outcomes = await Promise.allSettled(unfinished.map((list) => list.readPage()));
      const errors = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason as Error] : []));
      const failure = errors.find((error) => error !== enough);
      if (failure) throw failure;
      if (errors.length > 0) return false;
    }
  }

  const found: ListedRows[] = [];
  let bytes = 0;
  for (const header of headers) {
    if (bytes > MAX_RANGE_BYTES || !(await readThrough(header))) break;
    const allLogs = logs.rows;
    const hasLaterLog = (allLogs.at(-1)?.timestamp ?? 0n) > header.timestamp.to;
    const rows = { header, results: within(header, results.rows), logs: within(header, allLogs), hasLaterLog };
    bytes += bytesOfRows(rows);
    found.push(rows);
  }
  return withoutLaggingEnd(found, results.rows, logs.rows);
}
