import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { boundedMap } from '../../values/bounded-map.js';
import type { LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { AccessList } from './access-list.js';
import {
  ACCESS_KEYS,
  ANNOUNCE,
  ifOlderThan,
  INSTANCES,
  READ,
  REMOVALS_KEPT,
  WITHDRAW,
  WRITE,
} from './access-scripts.js';
import type { AccessStore, Change, Instance } from './access-store.js';

/**
 * The most API keys, plan limits and revocations that one script call reads or writes. Calls are kept small because
 * Redis blocks its other clients while a script runs.
 */
const PAGE_SIZE = 1000;
const ANNOUNCE_INTERVAL_MS = 2000;

/** The latest change to one API key, plan limit or revocation. */
interface LoggedChange {
  name: string;
  /** The change's sequence number in the log. */
  position: number;
  /**
   * The position that the change had when it was first made. A change that is written back after Redis lost data gets a
   * new position, so that every replica reads it, but keeps its version, so that it cannot override a later change.
   */
  version: number;
  /** The record's new JSON, or undefined if the record was deleted. */
  json: string | undefined;
}

/** One page of the log of changes to API keys, plan limits and revocations. */
interface Page {
  /** A random id that changes when Redis loses its data, so that a replica can detect the loss. */
  epoch: string;
  /** The sequence number of the newest change in Redis, whether or not that change is on this page. */
  last: number;
  /** Redis has forgotten the deletions up to this sequence number, so a replica that is further behind must reload. */
  floor: number;
  changes: LoggedChange[];
  /** The position after which the next page starts. Equals `last` on the final page. */
  next: number;
}

/**
 * Stores the API keys, plan limits and revocations in Redis, together with an ordered change log. Each replica polls
 * for the changes after the last position that it saw, so a replica that was disconnected catches up through the same
 * code path as any other. Pub/sub would lose the changes that were published while the replica was disconnected.
 */
export class RedisAccessStore implements AccessStore {
  readonly #keys: string[];
  /** The latest change to each existing record, by the record's name. Used to repair Redis after it loses data. */
  readonly #current = new Map<string, LoggedChange>();
  /** The recent deletions, by record name. Used to delete those records again if Redis returns to an older state. */
  readonly #deletions = boundedMap<LoggedChange>(REMOVALS_KEPT);
  #epoch: string | undefined;
  #position = 0;
  /** True from the moment that a loss of data is noticed until all of it has been written back and read again. */
  #mustRestore = false;
  #announced = { position: -1, atMs: 0 };
  #running: Promise<unknown> = Promise.resolve();
  #queued: Promise<void> | undefined;

  constructor(
    private readonly list: AccessList,
    private readonly parts: { redis: RedisConnection; instance: Instance; logger: Logger },
  ) {
    this.#keys = ACCESS_KEYS.map((name) => parts.redis.key(name));
  }

  /**
   * Loads new changes, and sends this replica's heartbeat if one is due. Only one refresh runs at a time, and all calls
   * made during a refresh share the next one.
   */
  refresh(): Promise<void> {
    if (this.#queued) return this.#queued;
    this.#queued = this.#running.then(async () => {
      this.#queued = undefined;
      await this.#catchUp();
      const { position, atMs } = this.#announced;
      if (position !== this.#position || performance.now() - atMs >= ANNOUNCE_INTERVAL_MS) await this.#announce();
    });
    this.#running = this.#queued.catch(() => undefined);
    return this.#queued;
  }

  async write(changes: Change[]): Promise<boolean> {
    const skipped = await this.#write(changes);
    await this.refresh();
    return skipped === 0;
  }

  async instances(name = ''): Promise<{ instance: Instance; knows: boolean }[]> {
    await this.#announce();
    const [changedAt, entries] = (await this.#run(INSTANCES, [name])) as [string, string[]];
    return entries.map((entry) => {
      const { position, ...instance } = JSON.parse(entry.slice(entry.indexOf(' '))) as Instance & { position: number };
      return { instance, knows: position >= Number(changedAt) };
    });
  }

  async close(): Promise<void> {
    await this.#running;
    await this.#run(WITHDRAW, [this.parts.instance.id]).catch(() => undefined);
  }

  async #catchUp(): Promise<void> {
    for (;;) {
      const page = await this.#read(this.#position);
      this.#mustRestore ||= await this.#hasLostData(page);
      if (this.#mustRestore) await this.#restore();
      if (this.#mustRestore || page.floor > this.#position) return this.#readAll();

      for (const change of page.changes) {
        this.#remember(change);
        this.list.set(change.name, change.json);
      }
      this.#position = page.next;
      if (page.next === page.last) return;
    }
  }

  /** Whether Redis has lost a change that this replica has read. Takes the page of changes that follow those. */
  async #hasLostData({ epoch, last, floor, changes }: Page): Promise<boolean> {
    if (epoch !== this.#epoch || last < this.#position) return true;
    if (changes.length === 0 || floor > this.#position) return false;

    // Redis may have returned to an older state and then accepted these changes, which hides the loss from the test
    // above. One sign of that is a change that another replica wrote back, and of which we know a later version.
    const isOutdated = ({ name, version }: LoggedChange): boolean =>
      version < ((this.#current.get(name) ?? this.#deletions.get(name))?.version ?? 0);
    if (changes.some(isOutdated)) return true;

    // Redis loses its newest changes first. So look up the newest change that should still be in the log.
    const replaced = new Set(changes.map(({ name }) => name));
    let newest: LoggedChange | undefined;
    for (const change of this.#known()) {
      if (change.position > (newest?.position ?? floor) && !replaced.has(change.name)) newest = change;
    }
    if (!newest) return false;
    const [logged] = (await this.#read(newest.position - 1, 1)).changes;
    return logged?.position !== newest.position;
  }

  #known(): LoggedChange[] {
    return [...this.#deletions.values(), ...this.#current.values()];
  }

  /**
   * Repeats the changes to API keys, plan limits and revocations that Redis has lost. Without this, a Redis that
   * restarts empty would invalidate every API key, and one that is restored from a snapshot would revive the keys that
   * were deleted or revoked since.
   */
  async #restore(): Promise<void> {
    const changes = this.#known().map(({ name, json, version }) => ({ name, json, expected: ifOlderThan(version) }));
    const records = changes.length - (await this.#write(changes));
    if (records > 0) this.parts.logger.warn({ records }, 'Redis lost data, so keys and revocations were written back');
  }

  #remember(change: LoggedChange): void {
    this.#current.delete(change.name);
    this.#deletions.delete(change.name);
    (change.json === undefined ? this.#deletions : this.#current).set(change.name, change);
  }

  async #readAll(): Promise<void> {
    const changes: LoggedChange[] = [];
    const first = await this.#read(0);
    for (let page = first; ; page = await this.#read(page.next)) {
      if (page.epoch !== first.epoch || page.floor > first.last) {
        throw new UnavailableError('Redis', 'its data changed while it was read');
      }
      changes.push(...page.changes);
      if (page.next !== page.last) continue;

      this.#current.clear();
      this.#deletions.clear();
      for (const change of changes) this.#remember(change);
      const records = new Map<string, string>();
      for (const { name, json } of this.#current.values()) if (json !== undefined) records.set(name, json);
      this.list.replace(records);
      this.#epoch = page.epoch;
      this.#position = page.last;
      this.#mustRestore = false;
      return;
    }
  }

  async #read(after: number, size = PAGE_SIZE): Promise<Page> {
    type Row = [name: string, position: string, json: string, version: string];
    type Reply = [epoch: string, last: string, floor: string, rows: Row[]];
    const [epoch, last, floor, rows] = (await this.#run(READ, [randomUUID(), after, size])) as Reply;
    return {
      epoch,
      last: Number(last),
      floor: Number(floor),
      changes: rows.map(([name, position, json, version]) => ({
        name,
        position: Number(position),
        version: Number(version),
        json: json === '' ? undefined : json,
      })),
      next: Number(rows[size - 1]?.[1] ?? last),
    };
  }

  async #write(changes: Change[]): Promise<number> {
    let skipped = 0;
    for (let start = 0; start < changes.length; start += PAGE_SIZE) {
      const page = changes.slice(start, start + PAGE_SIZE);
      const triples = page.flatMap(({ name, json = '', expected = '' }) => [name, json, expected]);
      skipped += (await this.#run(WRITE, triples)) as number;
    }
    return skipped;
  }

  async #announce(): Promise<void> {
    const { instance } = this.parts;
    const position = this.#position;
    await this.#run(ANNOUNCE, [instance.id, JSON.stringify({ ...instance, position })]);
    this.#announced = { position, atMs: performance.now() };
  }

  #run(script: LuaScript, args: (string | number)[]): Promise<unknown> {
    return this.parts.redis.run(script, this.#keys, args);
  }
}
