import type { LogJson } from '../../../chain/blocks/block-json.js';
import { logMatcher, type LogFilter, type LogMatcher } from '../../../chain/logs/log-filter.js';

type Log = Pick<LogJson, 'address' | 'topics'>;

interface Entry<Owner> {
  owner: Owner;
  matches: LogMatcher;
  keys: string[];
}

const ANY = '*';
const topicKey = (position: number, topic: string): string => `${position}${topic}`;

/**
 * An index of log filters, which finds the filters that match a log without testing all of them. Each filter is indexed
 * by just one of its conditions: its addresses, or its topics at one position. A lookup collects candidates from the
 * index, and then tests each candidate's full filter.
 */
export class LogIndex<Owner> {
  readonly #entries = new Map<Owner, Entry<Owner>>();
  readonly #byKey = new Map<string, Set<Entry<Owner>>>();

  add(owner: Owner, filter: LogFilter): void {
    const entry = { owner, matches: logMatcher(filter), keys: this.#mostSelectiveKeys(filter) };
    this.#entries.set(owner, entry);
    for (const key of entry.keys) this.#byKey.set(key, (this.#byKey.get(key) ?? new Set()).add(entry));
  }

  delete(owner: Owner): void {
    const entry = this.#entries.get(owner);
    if (!entry) return;
    this.#entries.delete(owner);
    for (const key of entry.keys) {
      const entries = this.#byKey.get(key);
      entries?.delete(entry);
      if (entries?.size === 0) this.#byKey.delete(key);
    }
  }

  /**
   * Returns the owners of the filters that match a log. `longZero` is the emitting contract's long-zero address (its
   * Hedera id in address form), if that differs from `log.address`.
   */
  matching(log: Log, longZero = log.address): Owner[] {
    const owners = new Set<Owner>();
    const topics = log.topics.map((topic, position) => topicKey(position, topic));
    for (const key of new Set([ANY, log.address, longZero, ...topics])) {
      for (const { owner, matches } of this.#byKey.get(key) ?? []) if (matches(log, longZero)) owners.add(owner);
    }
    return [...owners];
  }

  /**
   * Chooses the keys under which to index a filter: its addresses, or its topics at one position. Picks whichever the
   * fewest other filters share, to keep lookups short. A fixed choice would not work: wallets that watch one token
   * share an address, and clients that watch one event share a topic.
   */
  #mostSelectiveKeys({ addresses, topics }: LogFilter): string[] {
    const [signatures = [], ...indexed] = topics.map((choices, position) =>
      choices.map((topic) => topicKey(position, topic)),
    );
    const filterCount = (keys: string[]): number =>
      keys.reduce((sum, key) => sum + (this.#byKey.get(key)?.size ?? 0), 0);
    const conditions = [...indexed, addresses, signatures].filter((keys) => keys.length > 0);
    return conditions.sort((a, b) => filterCount(a) - filterCount(b))[0] ?? [ANY];
  }
}
