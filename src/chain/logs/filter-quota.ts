import { LRUCache } from 'lru-cache';
import type { CacheService } from '../../cache/cache-service.js';
import { InFlight } from '../../cache/in-flight.js';
import type { Caller } from '../../rpc/caller.js';
import { holderOf } from '../../rpc/holder.js';
import { ShareFullError } from '../../rpc/share-full-error.js';
import type { Clock } from '../../telemetry/runtime.js';
import { mapPaced } from '../map-paced.js';

const MAX_BYTES_PER_CALLER = 2 ** 20;
/** The most filters whose owners are remembered. Beyond that, the least recently active callers are forgotten. */
const MAX_TRACKED_FILTERS = 100_000;

interface Installed {
  bytes: number;
  /**
   * A caller's filters by id, in order of `checkAtMs`, which is when to ask the store whether the filter still exists.
   * Only the store knows, because a poll on any replica extends a filter's life.
   */
  filters: Map<string, { bytes: number; checkAtMs: number }>;
}

/**
 * Limits the total size of the live filters that one caller has installed through this replica. Polling keeps a filter
 * alive, so a limit on the rate of installs would still let one caller fill the store.
 */
export class FilterQuota {
  readonly #byCaller = new LRUCache<string, Installed>({
    maxSize: MAX_TRACKED_FILTERS,
    sizeCalculation: ({ filters }) => Math.max(1, filters.size),
  });
  readonly #checks = new InFlight<void>();

  constructor(private readonly parts: { store: CacheService; ttlMs: number; clock: Clock }) {}

  /** Counts a new filter against the caller's quota, or throws if it does not fit. */
  async take(caller: Caller, id: string, bytes: number): Promise<void> {
    const { clock, ttlMs } = this.parts;
    const name = holderOf(caller);
    const fits = (): boolean => (this.#byCaller.get(name)?.bytes ?? 0) + bytes <= MAX_BYTES_PER_CALLER;
    if (!fits()) await this.#checks.share(name, () => this.#releaseExpired(caller));

    const installed: Installed = this.#byCaller.get(name) ?? { bytes: 0, filters: new Map() };
    if (!fits()) {
      const [oldest] = installed.filters.values();
      const problem = `too many filters (one caller may have ${MAX_BYTES_PER_CALLER} bytes of them)`;
      throw new ShareFullError(problem, (oldest?.checkAtMs ?? 0) - clock.now());
    }
    installed.filters.set(id, { bytes, checkAtMs: clock.now() + ttlMs });
    // Store a new object, because the LRU cache would not measure the same one again.
    this.#byCaller.set(name, { filters: installed.filters, bytes: installed.bytes + bytes });
  }

  /** Stops counting a filter. Does nothing if this caller did not install it through this replica. */
  release(caller: Caller, id: string): void {
    const installed = this.#byCaller.get(holderOf(caller));
    const filter = installed?.filters.get(id);
    if (!installed || !filter) return;
    installed.filters.delete(id);
    installed.bytes -= filter.bytes;
  }

  async #releaseExpired(caller: Caller): Promise<void> {
    const { store, clock, ttlMs } = this.parts;
    const filters = this.#byCaller.get(holderOf(caller))?.filters;
    if (!filters) return;
    const due: [string, number][] = [];
    for (const [id, { bytes, checkAtMs }] of filters) {
      if (checkAtMs > clock.now()) break;
      due.push([id, bytes]);
    }
    await mapPaced(due, async ([id, bytes]) => {
      if ((await store.get(id)) === undefined) this.release(caller, id);
      else if (filters.delete(id)) filters.set(id, { bytes, checkAtMs: clock.now() + ttlMs });
    });
  }
}
