import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { isRedisDown, UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { REJECTED_QUEUE_TTL_MS, type Commit, type PoolStore } from '../store/pool-store.js';
import { decodeQueue, encodeQueue } from '../store/queue-codec.js';
import { decodeRecord, encodeRecord, type TransactionRecord } from '../store/record-codec.js';
import { LEAVE_FREE_FACTOR, poolIsFull, usageChange, usageOf } from '../store/usage.js';
import { CallerShares, NO_SHARE, type Share } from './caller-shares.js';
import { Copies, type Copy, type CachedRecord } from './copies.js';
import type { Effects, Event } from './events.js';
import { merge } from './merge.js';
import { isCallerWaiting } from './outcomes.js';
import { allEntries, emptyQueue, type Queue } from './queue.js';
import { transition } from './transition.js';

const MAX_CONFLICTS = 100;
const RECORD_TTL_MS = { short: 600_000, long: 86_400_000 };
/**
 * The `origin` of a local queue copy that was changed while Redis was down. It never matches the stored queue's origin,
 * so the copy is merged into the store when the queue is next loaded.
 */
const UNWRITTEN = '';

type Records = Record<string, TransactionRecord>;

/** A queue that an event is about to be applied to, with what is needed to commit the result. */
interface Draft extends Pick<Copy, 'queue' | 'origin' | 'version'> {
  /** The serialized queue, as it was stored before this update. */
  text?: string;
  usage: ReturnType<typeof usageOf>;
  /** The per-transaction data to save with the queue: whatever is new, and whatever Redis may have lost. */
  writes: CachedRecord[];
}

/**
 * The transaction pool: a queue for each sender, in a store that all replicas share. `update` applies an event to a
 * queue and commits the result by compare-and-set. The replica keeps a copy of each queue that it has changed, and
 * merges that copy back if the store may have lost writes or has been unavailable.
 */
export class Pool {
  readonly replicaId = randomUUID();
  /**
   * Emits two events after each update of a sender's queue: one named `change`, and one named after the sender's
   * address.
   */
  readonly events = new EventEmitter<Record<string, [sender: string, effects: Effects]>>().setMaxListeners(0);
  readonly copies = new Copies();
  readonly shares = new CallerShares((sender) => this.lastSeen(sender));
  /** The error of the last attempt to load or commit a queue, while the store is unavailable. */
  outage?: UnavailableError;
  readonly #lastUpdate = new Map<string, Promise<unknown>>();

  constructor(
    readonly store: PoolStore,
    private readonly clock: Clock,
    /** Whether transactions are accepted and sent from local copies while Redis is unavailable. */
    private readonly allowWithoutRedis: boolean,
  ) {}

  /** The sender's queue as this replica last read or wrote it. */
  lastSeen(sender: string): Queue | undefined {
    return this.copies.get(sender)?.queue;
  }

  async load(sender: string): Promise<Queue> {
    return (await this.#load(sender).catch((error: unknown) => this.#localDraft(sender, error))).queue;
  }

  async record(hash: string): Promise<TransactionRecord | undefined> {
    const own = this.copies.record(hash);
    const stored = await this.#storedRecord(hash).catch((error: unknown) => {
      if (own ?? (this.allowWithoutRedis && isRedisDown(error))) return undefined;
      throw error;
    });
    return own?.state === 'executed' ? own : (stored ?? own);
  }

  /**
   * Loads a queued transaction's stored record, which has its signed bytes. The record is cached so that it can be
   * written back if Redis loses it.
   */
  async pending(sender: string, hash: string): Promise<(TransactionRecord & { state: 'pending' }) | undefined> {
    const own = this.copies.record(hash);
    if (own?.state === 'pending') return own;
    const record = await this.#storedRecord(hash);
    if (record?.state !== 'pending') return undefined;
    if (this.lastSeen(sender)?.entries.some((entry) => entry.hash === hash))
      this.copies.cacheRecord({ hash, record, atMs: this.clock.now() });
    return record;
  }

  /**
   * Applies an event to the sender's queue. If the event adds a new transaction (`admitted`), `records` has the data to
   * store under that transaction's hash, including its signed bytes.
   */
  update(sender: string, event: Event, records: Records = {}): Promise<Effects> {
    // Serialize this replica's updates of one queue, so that a burst from one sender causes no compare-and-set
    // conflicts.
    const apply = async (): Promise<Effects> => {
      const effects = await this.#update(sender, event, records).catch((error: unknown) =>
        this.#updateLocally(this.#localDraft(sender, error), sender, event, records),
      );
      this.shares.refresh(sender);
      for (const name of ['change', sender]) this.events.emit(name, sender, effects);
      return effects;
    };
    const done = this.#lastUpdate.get(sender)?.then(apply, apply) ?? apply();
    const forget = (): unknown => this.#lastUpdate.get(sender) === done && this.#lastUpdate.delete(sender);
    this.#lastUpdate.set(sender, done);
    done.then(forget, forget);
    return done;
  }

  async #storedRecord(hash: string): Promise<TransactionRecord | undefined> {
    const text = await this.store.record(hash);
    return text === undefined ? undefined : decodeRecord(text);
  }

  async #update(sender: string, event: Event, records: Records): Promise<Effects> {
    // Usually no other replica has changed the queue, so start from the local copy and save a read. If the copy is
    // stale, the commit fails on its version and the loop loads the queue.
    const copy = this.copies.get(sender);
    let cachedDraft = copy?.version === undefined || event.type === 'tick' ? undefined : draftOf(copy);
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++, cachedDraft = undefined) {
      const draft = cachedDraft ?? (await this.#load(sender));
      const { queue, origin } = draft;
      const effects = this.#apply(sender, draft, event, records);
      const text = encodeQueue(queue);
      const isEmpty = allEntries(queue).length === 0;
      const isSame = draft.writes.length === 0 && (text === draft.text || (isEmpty && draft.text === undefined));
      // Skip the write if nothing changed. The exception is a queue that this replica has just taken over: if it is
      // empty, only a write removes it from the list of queues that need an owner.
      if (isSame && event.type !== 'taken over') {
        if (cachedDraft) continue;
        this.copies.set(sender, { queue, origin, text, version: draft.version }, []);
        return effects;
      }

      const version = randomUUID();
      const commit = {
        sender,
        expectedVersion: draft.version,
        queue: { version, text },
        active: !isEmpty,
        idleTtlMs: queue.rejectedNonce === undefined ? undefined : REJECTED_QUEUE_TTL_MS,
        usage: usageChange(draft.usage, queue, effects.admitted, callerShareOf(event)),
        records: draft.writes.map((write) => this.#toWrite(write, effects)),
      };
      const result = await this.store.commit(commit).catch((error: unknown) => {
        // Redis may have saved the update even though the call failed. A retry would then find the dropped transactions
        // already gone, and would not cache why they failed. So cache the reasons now, to be able to restore them if
        // Redis loses data.
        const dropped = draft.writes.filter(({ record }) => record.state === 'failed');
        if (copy && !effects.admitted && !this.allowWithoutRedis) this.copies.set(sender, copy, dropped);
        throw error;
      });
      if (result === 'conflict') continue;
      if (result !== 'written' && effects.admitted)
        throw poolIsFull(result.full, queue, effects.admitted, callerShareOf(event));
      this.copies.set(sender, { queue, origin, text, version }, draft.writes);
      return effects;
    }
    throw new UnavailableError('relay', 'too many replicas are changing the queue of this sender');
  }

  #updateLocally(draft: Draft, sender: string, event: Event, records: Records): Effects {
    const { queue } = draft;
    // Without Redis the replica that owns the queue cannot learn of this transaction, so this replica has to send it.
    if (event.type === 'admitted') this.#apply(sender, draft, { type: 'taken over' }, {});
    // Without Redis, a nonce that looks missing may in fact be queued on another replica. `asOfMs` allows the
    // transactions that wait for a missing nonce to be dropped, so remove it from the event.
    const localEvent =
      event.type === 'tick' && event.mirror ? { ...event, mirror: { nonce: event.mirror.nonce } } : event;
    const effects = this.#apply(sender, draft, localEvent, records);
    if (effects.admitted && !this.copies.hasRoom(LEAVE_FREE_FACTOR * callerShareOf(event).bytes))
      throw new UnavailableError('Redis', 'the pool is full without it');
    const text = encodeQueue(queue);
    if (text !== draft.text) this.copies.set(sender, { queue, text, origin: UNWRITTEN }, draft.writes);
    return effects;
  }

  #apply(sender: string, { queue, writes }: Draft, event: Event, records: Records): Effects {
    const nowMs = this.clock.now();
    const effects = transition(queue, event, { replicaId: this.replicaId, nowMs });
    if (event.type !== 'admitted' || effects.admitted)
      writes.push(...Object.entries(records).map(([hash, record]) => ({ hash, record, atMs: nowMs })));
    writes.push(...this.#recordsOf(sender, effects));
    return effects;
  }

  #recordsOf(sender: string, { ended }: Pick<Effects, 'ended'>): CachedRecord[] {
    const atMs = this.clock.now();
    return ended.map(({ entry, outcome }): CachedRecord => {
      const { hash } = entry;
      const known = this.copies.record(hash);
      const raw = known && known.state !== 'failed' ? known.raw : '';
      if (outcome === 'executed') return { hash, atMs, record: { state: 'executed', raw } };
      // Keep the failure for longer if the caller already has the hash, since it may ask for the reason much later. A
      // caller that is still waiting gets the reason at once.
      return {
        hash,
        atMs,
        record: { state: 'failed', failure: outcome, sender, nonce: entry.nonce, droppedAtMs: atMs },
        longLived: !isCallerWaiting(entry, atMs),
      };
    });
  }

  #toWrite({ hash, record, longLived }: CachedRecord, { admitted }: Effects): Commit['records'][number] {
    const ttlMs = record.state === 'pending' ? undefined : RECORD_TTL_MS[longLived ? 'long' : 'short'];
    return { hash, text: encodeRecord(record), ttlMs, arrives: hash === admitted?.hash };
  }

  async #load(sender: string): Promise<Draft> {
    const { epoch, queue: stored } = await this.store.load(sender);
    this.outage = undefined;
    const queue = stored ? decodeQueue(stored.text) : emptyQueue(randomUUID());
    const draft: Draft = { ...stored, queue, origin: `${epoch} ${queue.id}`, usage: usageOf(queue), writes: [] };
    const copy = this.copies.get(sender);
    if (!copy || copy.origin === draft.origin) return draft;

    // Redis may have lost data, so merge the local copy into the stored queue. Leave out transactions that this replica
    // knows to be executed or dropped, unless they have been submitted again since.
    const cached = this.copies.recordsOf(sender);
    const isReadmitted = ({ hash, atMs }: CachedRecord): boolean =>
      queue.entries.some((entry) => entry.hash === hash && entry.admittedAtMs > atMs);
    const ended = cached.filter((each) => each.record.state !== 'pending' && !isReadmitted(each));
    queue.entries = queue.entries.filter((entry) => ended.every(({ hash }) => hash !== entry.hash));
    const change = { queue, nowMs: this.clock.now(), ended: [], released: [], abandonedFiles: [] };
    merge(change, draftOf(copy).queue);
    const pending = cached.filter(
      ({ hash, record }) => record.state === 'pending' && queue.entries.some((entry) => entry.hash === hash),
    );
    return { ...draft, writes: [...ended, ...pending, ...this.#recordsOf(sender, change)] };
  }

  /** Falls back to the local copy if Redis is down and `HBAR_STORE_FAILURE=allow`. Otherwise rethrows the error. */
  #localDraft(sender: string, error: unknown): Draft {
    if (error instanceof UnavailableError) this.outage = error;
    if (!this.allowWithoutRedis || !isRedisDown(error)) throw error;
    const text = encodeQueue(emptyQueue(randomUUID()));
    return draftOf(this.copies.get(sender) ?? { text, origin: UNWRITTEN });
  }
}

function callerShareOf(event: Event): Share {
  return (event.type === 'admitted' ? event.callerShare : undefined) ?? NO_SHARE;
}

function draftOf({ text, origin, version }: Omit<Copy, 'queue'>): Draft {
  const queue = decodeQueue(text);
  return { queue, text, origin, version, usage: usageOf(queue), writes: [] };
}
