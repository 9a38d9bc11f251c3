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
 * Finds the filters that match a log without trying them all. A filter is filed under the values of just one of its
 * conditions.
 */
export class LogIndex<Owner> {
  readonly #entries = new Map<Owner, Entry<Owner>>();
  readonly #byKey = new Map<string, Set<Entry<Owner>>>();

  add(owner: Owner, filter: LogFilter): void {
    const entry = { owner, matches: logMatcher(filter), keys: this.#leastCrowded(filter) };
    this.#entries.set(owner, entry);
    for (const key of entry.keys) this.#byKey.set(key, (this.#byKey.get(key) ?? new Set()).add(entry));
  }

  delete(owner: Owner): void {
    const entry = this.#entries.get(owner);
    if (!entry) return;
    this.#entries.delete(owner);
    for (const key of entry.keys) {
      const filed = this.#byKey.get(key);
      filed?.delete(entry);
      if (filed?.size === 0) this.#byKey.delete(key);
    }
  }

  /** `longZero` is the emitter's other address, if it has one. */
  matching(log: Log, longZero = log.address): Owner[] {
    const owners = new Set<Owner>();
    const topics = log.topics.map((topic, position) => topicKey(position, topic));
    for (const key of new Set([ANY, log.address, longZero, ...topics])) {
      for (const { owner, matches } of this.#byKey.get(key) ?? []) if (matches(log, longZero)) owners.add(owner);
    }
    return [...owners];
  }

  /** A thousand wallets that watch one token differ only in a topic, and the watchers of one event only in address. */
  #leastCrowded({ addresses, topics }: LogFilter): string[] {
    const [signatures = [], ...indexed] = topics.map((choices, position) =>
      choices.map((topic) => topicKey(position, topic)),
    );
    const crowd = (keys: string[]): number => keys.reduce((sum, key) => sum + (this.#byKey.get(key)?.size ?? 0), 0);
    const conditions = [...indexed, addresses, signatures].filter((keys) => keys.length > 0);
    return conditions.sort((a, b) => crowd(a) - crowd(b))[0] ?? [ANY];
  }
}
