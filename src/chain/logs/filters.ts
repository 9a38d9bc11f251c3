import { randomBytes } from 'node:crypto';
import { boundedMap } from '../../cache/bounded-map.js';
import type { CacheService } from '../../cache/cache-service.js';
import { smallest } from '../../rpc/bigints.js';
import type { Caller } from '../../rpc/caller.js';
import { invalidParams, refused } from '../../rpc/errors.js';
import { quantity, toHex } from '../../rpc/hex.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Asker } from '../gate.js';
import type { Head } from '../head.js';
import type { BlockRange, Headers } from '../headers.js';
import type { LogFilter } from './log-filter.js';
import { RangeTooWide, type LogSearch } from './log-search.js';

const MAX_FILTER_BYTES = 16_384;
/** Request limits alone would let one caller fill a Redis that must not evict. */
const MAX_BYTES_OF_ONE_CALLER = 2 ** 20;
const MAX_CALLERS = 100_000;
/** A filter that is further behind catches up over several polls. */
const MAX_BLOCKS_PER_POLL = 1000n;

/** Block numbers are quantities. Without one, the range follows the head at that end. */
export interface InstalledLogFilter extends LogFilter {
  from?: string;
  to?: string;
}

type Subject = { kind: 'blocks' | 'pending' } | { kind: 'logs'; filter: InstalledLogFilter };

/** `cursor` is the last block that was reported, or for pending transactions their source's own mark. */
type State = Subject & { cursor: string };

interface Parts {
  store: CacheService;
  ttlMs: number;
  clock: Clock;
  head: Head;
  headers: Headers;
  logs: LogSearch;
  arrivals: (cursor?: string) => Promise<{ hashes: string[]; cursor: string }>;
}

/** Installed filters. Their state is in the cache service, so any replica can serve any of them. */
export class Filters {
  readonly #installed = boundedMap<{ bytes: number; untilMs: number }>(MAX_CALLERS);

  constructor(private readonly parts: Parts) {}

  async install(subject: Subject, caller: Caller): Promise<string> {
    const { store, ttlMs, head, arrivals } = this.parts;
    const cursor = subject.kind === 'pending' ? (await arrivals()).cursor : quantity((await head.latest()).number);
    const state = JSON.stringify({ ...subject, cursor });
    if (state.length > MAX_FILTER_BYTES)
      throw invalidParams(`a filter may have at most ${MAX_FILTER_BYTES} bytes of addresses and topics`);
    this.#charge(caller, state.length);
    const id = quantity(BigInt(toHex(randomBytes(16))));
    await store.set(id, state, ttlMs);
    return id;
  }

  uninstall(id: string): Promise<boolean> {
    return this.parts.store.delete(id);
  }

  async logFilter(id: string): Promise<InstalledLogFilter> {
    const { state } = await this.#read(id);
    if (state.kind !== 'logs') throw refused('filter not found');
    return state.filter;
  }

  /** What is new since the last poll. A poll that fails moves nothing, and of two at once only one gets the news. */
  async changes(id: string, asker: Asker & { abandoned: () => boolean }): Promise<unknown[]> {
    const { store, ttlMs } = this.parts;
    const { text, state } = await this.#read(id);
    const { news, cursor } = await this.#news(state, asker);
    // Nobody would get this news, so it is left for the next poll.
    if (asker.abandoned()) return [];
    const value = JSON.stringify({ ...state, cursor });
    return (await store.compareAndSet(id, { expected: text, value, ttlMs })) ? news : [];
  }

  #charge({ keyId, countedAs, ip }: Caller, bytes: number): void {
    const { clock, ttlMs } = this.parts;
    const who = keyId ?? countedAs ?? ip;
    const last = this.#installed.get(who);
    const window = last && last.untilMs > clock.now() ? last : { bytes: 0, untilMs: clock.now() + ttlMs };
    if (window.bytes + bytes > MAX_BYTES_OF_ONE_CALLER) {
      throw refused(`too many filters: a caller may install ${MAX_BYTES_OF_ONE_CALLER} bytes of them in ${ttlMs} ms`);
    }
    this.#installed.set(who, { ...window, bytes: window.bytes + bytes });
  }

  async #read(id: string): Promise<{ text: string; state: State }> {
    const text = await this.parts.store.get(id);
    // Clients install the filter again when they read these words.
    if (text === undefined) throw refused('filter not found');
    return { text, state: JSON.parse(text) as State };
  }

  async #news(state: State, asker: Asker): Promise<{ news: unknown[]; cursor: string }> {
    const { head, headers, arrivals } = this.parts;
    if (state.kind === 'pending') {
      const { hashes, cursor } = await arrivals(state.cursor);
      return { news: hashes, cursor };
    }
    const reported = BigInt(state.cursor);
    const range = { from: reported + 1n, to: smallest((await head.latest()).number, reported + MAX_BLOCKS_PER_POLL) };
    if (range.from > range.to) return { news: [], cursor: state.cursor };
    if (state.kind === 'logs') return this.#newLogs(state.filter, range, asker);
    return { news: (await headers.range(range)).map(({ hash }) => hash), cursor: quantity(range.to) };
  }

  async #newLogs(
    filter: InstalledLogFilter,
    range: BlockRange,
    asker: Asker,
  ): Promise<{ news: unknown[]; cursor: string }> {
    const first = BigInt(filter.from ?? 0);
    const wanted = {
      from: first > range.from ? first : range.from,
      to: smallest(range.to, BigInt(filter.to ?? range.to)),
    };
    try {
      const news = wanted.from > wanted.to ? [] : (await this.parts.logs.find(filter, wanted, asker)).logs;
      return { news, cursor: quantity(range.to) };
    } catch (error) {
      if (!(error instanceof RangeTooWide)) throw error;
      // The client cannot narrow a poll, so the rest waits for the next one.
      return this.#newLogs(filter, { from: wanted.from, to: wanted.from + (wanted.to - wanted.from) / 8n }, asker);
    }
  }
}
