// This folder serves log queries. This file answers a query over a few blocks from the built blocks. For a longer
// range, `scan-logs.ts` runs the search on the mirror node and `log-placer.ts` works out the transaction indexes of the
// matches. `log-filter.ts` matches logs against a filter, and `filters.ts` implements the polling filters on top.

import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { Meter } from '../../hedera/mirror/transport.js';
import { ErrorCode, RpcError } from '../../rpc/errors.js';
import { logKey } from '../blocks/arrange.js';
import type { LogJson } from '../blocks/block-json.js';
import { shortest, type Lifetime } from '../finality.js';
import { Gate, type Requester } from '../gate.js';
import { numbersIn, type BlockRange } from '../headers.js';
import { mapPaced } from '../map-paced.js';
import { logMatcher, type LogFilter } from './log-filter.js';
import { LogPlacer, type PlacerParts } from './log-placer.js';
import { scanLogs, type Scan } from './scan-logs.js';

const MAX_LOGS = 10_000;
const MAX_DATA_BYTES = 8 * 2 ** 20;
/**
 * The most mirror calls that one search may make. That is enough to find 1,000 logs in a day of blocks, and takes under
 * a minute at the public mirror node's rate limit.
 */
const MAX_MIRROR_CALLS = 2500;
const SEARCHES_AT_ONCE = { slots: 8, spareSlots: 4 };
/**
 * Ranges of up to this many blocks are answered from fully built, cached blocks. Polling clients all ask for the last
 * few blocks, so building each block once serves all of them.
 */
const FEW_BLOCKS = 4n;

/**
 * Thrown when a query is too large, but a narrower block range would succeed. Ponder and cast match on the message and
 * retry with a narrower range.
 */
export class RangeTooWide extends RpcError {
  constructor(message: string) {
    super(ErrorCode.refused, message);
  }
}

export interface FoundLogs {
  logs: LogJson[];
  lifetime: Lifetime;
}

interface Parts extends PlacerParts {
  mirror: MirrorNodeClient;
  /** The timeout of a JSON-RPC request. */
  timeoutMs: number;
}

/**
 * Returns a function that counts the logs passed to it, and throws once their total number or size exceeds the limit.
 */
function resultLimiter(): (logs: { data: string }[]) => void {
  let [count, bytes] = [0, 0];
  return (logs) => {
    for (const { data } of logs) {
      bytes += data.length / 2;
      if (count === MAX_LOGS || bytes > MAX_DATA_BYTES)
        throw new RangeTooWide(`query returned more than ${count} results`);
      count++;
    }
  };
}

/** Finds all the matching logs in a block range. If there are too many, it throws instead of truncating the result. */
export class LogSearch {
  readonly #gate: Gate<FoundLogs>;
  readonly #placer: LogPlacer;

  constructor(private readonly parts: Parts) {
    this.#gate = new Gate({ what: 'log searches', ...SEARCHES_AT_ONCE, timeoutMs: parts.timeoutMs });
    this.#placer = new LogPlacer(parts);
  }

  /**
   * Returns the matching logs. Every block in the range must exist. The result limits do not apply to a single block,
   * so a client that keeps narrowing its range eventually succeeds.
   */
  find(filter: LogFilter, range: BlockRange, { caller, meter }: Requester): Promise<FoundLogs> {
    if (range.to - range.from < FEW_BLOCKS) return this.#findInViews(filter, range);
    const key = `${range.from} ${range.to} ${JSON.stringify([filter.addresses, filter.topics])}`;
    return this.#gate.pass(caller, key, () => this.#search(filter, range, meter));
  }

  async #findInViews(filter: LogFilter, range: BlockRange): Promise<FoundLogs> {
    const { headers, blocks } = this.parts;
    const matches = logMatcher(filter);
    const views = await mapPaced(numbersIn(range), async (number) => blocks.of(await headers.require(number)));
    const logs = views.flatMap((view) => view.logs.filter((log) => matches(log, view.longZero[log.address])));
    if (range.to > range.from) resultLimiter()(logs);
    return { logs, lifetime: shortest(views.map(({ lifetime }) => lifetime)) };
  }

  async #search(filter: LogFilter, range: BlockRange, meter: Meter): Promise<FoundLogs> {
    const { headers, finality } = this.parts;
    const [first, last] = await Promise.all([headers.require(range.from), headers.require(range.to)]);
    const [fromNanos, toNanos] = [first.timestamp.from, last.timestamp.to];
    const matches = logMatcher(filter);
    const checkLimit = resultLimiter();
    const found = new Map<string, MirrorLog>();
    const visit = (page: MirrorLog[]): void => {
      for (const log of page) {
        const key = logKey(log);
        if (log.timestamp < fromNanos || log.timestamp > toNanos || !matches(log, log.long_zero) || found.has(key))
          continue;
        checkLimit([log]);
        found.set(key, log);
      }
    };

    const budget = this.#callBudgetFor(range, meter);
    await scanLogs({ ...budget, filter, blockCount: range.to - range.from + 1n, fromNanos, toNanos, visit });
    const { logs, complete } = await this.#placer.place([...found.values()], budget);
    // A mirror node that lags would silently omit the newest matches. Marking the result `unchecked` keeps it out of
    // the cache until the range's last block is a few minutes old.
    return { logs, lifetime: finality.lifetime(last, complete ? 'unchecked' : 'incomplete') };
  }

  /**
   * Enforces a search's limit on mirror calls. The returned client throws once the limit is reached, and `plan(calls)`
   * throws in advance if that many calls would exceed it. The error suggests a smaller block range.
   */
  #callBudgetFor({ from, to }: BlockRange, meter: Meter): Pick<Scan, 'mirror' | 'plan'> {
    const tooWide = (calls = 2 * MAX_MIRROR_CALLS): Error => {
      const blockCount = ((to - from + 1n) * BigInt(MAX_MIRROR_CALLS)) / BigInt(2 * calls);
      return new RangeTooWide(`exceeded maximum block range: ${blockCount || 1n}`);
    };
    return {
      mirror: this.parts.mirror.scoped({ meter }).limited(MAX_MIRROR_CALLS, tooWide),
      plan: (calls) => {
        if (calls > MAX_MIRROR_CALLS) throw tooWide(calls);
      },
    };
  }
}
