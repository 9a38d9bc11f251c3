import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorLog } from '../../hedera/mirror/contract-records.js';
import type { Meter } from '../../hedera/mirror/transport.js';
import { ErrorCode, RpcError } from '../../rpc/errors.js';
import { logKey } from '../blocks/arrange.js';
import type { LogJson } from '../blocks/block-json.js';
import { shortest, type Lifetime } from '../finality.js';
import { Gate, type Asker } from '../gate.js';
import { numbersIn, type BlockRange } from '../headers.js';
import { mapPaced } from '../map-paced.js';
import { logMatcher, type LogFilter } from './log-filter.js';
import { LogPlacer, type PlacerParts } from './log-placer.js';
import { scanLogs, type Scan } from './scan-logs.js';

const MAX_LOGS = 10_000;
const MAX_DATA_BYTES = 8 * 2 ** 20;
/** Enough for a day of blocks with 1,000 matches on any mirror. At the public one's rate it takes under a minute. */
const MAX_MIRROR_CALLS = 2500;
const MAX_SEARCHES_AT_ONCE = 8;
/** Pollers ask for the last few blocks. Their views serve all of them at once. */
const FEW_BLOCKS = 4n;

/** A narrower range would be served. Ponder and cast recognise the words, and narrow it. */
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
  /** Of a call. */
  timeoutMs: number;
}

/** Throws once the logs that it has been shown are too many for one answer. */
function resultBound(): (logs: { data: string }[]) => void {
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

/** Finds all the logs of a range, or refuses. */
export class LogSearch {
  readonly #gate: Gate;
  readonly #placer: LogPlacer;

  constructor(private readonly parts: Parts) {
    this.#gate = new Gate(MAX_SEARCHES_AT_ONCE, 'log searches', parts.timeoutMs);
    this.#placer = new LogPlacer(parts);
  }

  /** The range exists. A single block is never refused, so that narrowing a range always ends. */
  find(filter: LogFilter, range: BlockRange, { caller, meter }: Asker): Promise<FoundLogs> {
    if (range.to - range.from < FEW_BLOCKS) return this.#inViews(filter, range);
    return this.#gate.pass(caller, () => this.#search(filter, range, meter));
  }

  async #inViews(filter: LogFilter, range: BlockRange): Promise<FoundLogs> {
    const { headers, blocks } = this.parts;
    const matches = logMatcher(filter);
    const views = await mapPaced(numbersIn(range), async (number) => blocks.of(await headers.require(number)));
    const logs = views.flatMap((view) => view.logs.filter((log) => matches(log, view.longZero[log.address])));
    if (range.to > range.from) resultBound()(logs);
    return { logs, lifetime: shortest(views.map(({ lifetime }) => lifetime)) };
  }

  async #search(filter: LogFilter, range: BlockRange, meter: Meter): Promise<FoundLogs> {
    const { headers, finality } = this.parts;
    const [first, last] = await Promise.all([headers.require(range.from), headers.require(range.to)]);
    const [fromNanos, toNanos] = [first.timestamp.from, last.timestamp.to];
    const matches = logMatcher(filter);
    const bound = resultBound();
    const found = new Map<string, MirrorLog>();
    const visit = (page: MirrorLog[]): void => {
      for (const log of page) {
        const key = logKey(log);
        if (log.timestamp < fromNanos || log.timestamp > toNanos || !matches(log, log.long_zero) || found.has(key))
          continue;
        bound([log]);
        found.set(key, log);
      }
    };

    const work = this.#workFor(range, meter);
    await scanLogs({ ...work, filter, blockCount: range.to - range.from + 1n, fromNanos, toNanos, visit });
    const { logs, complete } = await this.#placer.place([...found.values()], work);
    // Nothing shows that a list of matches is whole.
    return { logs, lifetime: finality.lifetime(last, complete ? 'unchecked' : 'incomplete') };
  }

  /** A refusal suggests the part of the range that half the allowed calls would cover. */
  #workFor({ from, to }: BlockRange, meter: Meter): Pick<Scan, 'mirror' | 'plan'> {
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
