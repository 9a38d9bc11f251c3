import { randomBytes } from 'node:crypto';
import type { CacheService } from '../../cache/cache-service.js';
import { smallest } from '../../values/bigints.js';
import type { Caller } from '../../rpc/caller.js';
import { invalidParams, refused } from '../../rpc/errors.js';
import { quantity, toHex } from '../../rpc/hex.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Requester } from '../gate.js';
import type { Head } from '../head.js';
import type { BlockRange, Headers } from '../headers.js';
import { FilterQuota } from './filter-quota.js';
import type { LogFilter } from './log-filter.js';
import { RangeTooWide, type LogSearch } from './log-search.js';

const MAX_FILTER_BYTES = 16_384;
/** The most blocks that one poll covers. A filter that is further behind catches up over several polls. */
const MAX_BLOCKS_PER_POLL = 1000n;

/** A log filter with its block range, as hex quantities. A missing `from` or `to` stands for `latest`. */
export interface InstalledLogFilter extends LogFilter {
  from?: string;
  to?: string;
}

type Subject = { kind: 'blocks' | 'pending' } | { kind: 'logs'; filter: InstalledLogFilter };

/**
 * A filter as it is stored between polls. `cursor` marks where the last poll stopped: a block number or, for a pending
 * transaction filter, an opaque position in the transaction pool's list of new arrivals.
 */
type State = Subject & { cursor: string };

interface Parts {
  store: CacheService;
  ttlMs: number;
  clock: Clock;
  head: Head;
  headers: Headers;
  logs: LogSearch;
  /** Returns the hashes of the transactions that entered the pool after `cursor`, and the new cursor. */
  arrivals: (cursor?: string) => Promise<{ hashes: string[]; cursor: string }>;
}

/**
 * The filters behind `eth_newFilter` and related methods. Their state is stored in the cache service, so any replica
 * can serve any filter.
 */
export class Filters {
  readonly #quota: FilterQuota;

  constructor(private readonly parts: Parts) {
    this.#quota = new FilterQuota(parts);
  }

  async install(subject: Subject, caller: Caller): Promise<string> {
    const { store, ttlMs, head, arrivals } = this.parts;
    const cursor = subject.kind === 'pending' ? (await arrivals()).cursor : quantity((await head.latest()).number);
    const state = JSON.stringify({ ...subject, cursor });
    if (state.length > MAX_FILTER_BYTES)
      throw invalidParams(`a filter may have at most ${MAX_FILTER_BYTES} bytes of addresses and topics`);
    const id = quantity(BigInt(toHex(randomBytes(16))));
    await this.#quota.take(caller, id, state.length);
    await store.set(id, state, ttlMs);
    return id;
  }

  async uninstall(id: string, caller: Caller): Promise<boolean> {
    const existed = await this.parts.store.delete(id);
    this.#quota.release(caller, id);
    return existed;
  }

  async logFilter(id: string): Promise<InstalledLogFilter> {
    const { state } = await this.#read(id);
    if (state.kind !== 'logs') throw refused('filter not found');
    return state.filter;
  }

  /**
   * Returns the changes since the last poll and advances the cursor. A failed poll leaves the cursor unchanged. If two
   * polls run concurrently, only one of them returns the changes.
   */
  async changes(id: string, requester: Requester & { abandoned: () => boolean }): Promise<unknown[]> {
    const { store, ttlMs } = this.parts;
    const { text, state } = await this.#read(id);
    const { changes, cursor } = await this.#changesSince(state, requester);
    // The request has timed out or the client has disconnected. Keep the cursor, so the next poll returns these
    // changes.
    if (requester.abandoned()) return [];
    const value = JSON.stringify({ ...state, cursor });
    return (await store.compareAndSet(id, { expected: text, value, ttlMs })) ? changes : [];
  }

  async #read(id: string): Promise<{ text: string; state: State }> {
    const text = await this.parts.store.get(id);
    // Keep this exact message: clients match on it and then reinstall the filter.
    if (text === undefined) throw refused('filter not found');
    return { text, state: JSON.parse(text) as State };
  }

  async #changesSince(state: State, requester: Requester): Promise<{ changes: unknown[]; cursor: string }> {
    const { head, headers, arrivals } = this.parts;
    if (state.kind === 'pending') {
      const { hashes, cursor } = await arrivals(state.cursor);
      return { changes: hashes, cursor };
    }
    const reported = BigInt(state.cursor);
    const range = { from: reported + 1n, to: smallest((await head.latest()).number, reported + MAX_BLOCKS_PER_POLL) };
    if (range.from > range.to) return { changes: [], cursor: state.cursor };
    if (state.kind === 'logs') return this.#newLogs(state.filter, range, requester);
    return { changes: (await headers.range(range)).map(({ hash }) => hash), cursor: quantity(range.to) };
  }

  async #newLogs(
    filter: InstalledLogFilter,
    range: BlockRange,
    requester: Requester,
  ): Promise<{ changes: unknown[]; cursor: string }> {
    const first = BigInt(filter.from ?? 0);
    const wanted = {
      from: first > range.from ? first : range.from,
      to: smallest(range.to, BigInt(filter.to ?? range.to)),
    };
    try {
      const changes = wanted.from > wanted.to ? [] : (await this.parts.logs.find(filter, wanted, requester)).logs;
      return { changes, cursor: quantity(range.to) };
    } catch (error) {
      if (!(error instanceof RangeTooWide)) throw error;
      // The client cannot narrow the range of a poll, so retry with the first eighth and leave the rest for later
      // polls.
      return this.#newLogs(filter, { from: wanted.from, to: wanted.from + (wanted.to - wanted.from) / 8n }, requester);
    }
  }
}
