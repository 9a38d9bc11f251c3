import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { fromStored, toStored } from '../../budget/stored-json.js';
import { isRedisDown, UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Commit, PoolStore, TransactionRecord } from '../store/pool-store.js';
import { poolIsFull, usageChange, usageOf } from '../store/usage.js';
import { Copies, type Copy, type CachedRecord } from './copies.js';
import type { Effects, Event } from './events.js';
import { merge } from './merge.js';
import { isCallerWaiting } from './outcomes.js';
import { allEntries, emptyQueue, type Queue } from './queue.js';
import { transition } from './transition.js';

const MAX_CONFLICTS = 100;
const RECORD_TTL_MS = { short: 600_000, long: 86_400_000 };
/** The origin of a copy that has been changed without the store. */
const UNWRITTEN = '';

type Records = Record<string, TransactionRecord>;

/** A queue to work on, and where it came from. */
interface Draft extends Pick<Copy, 'queue' | 'origin' | 'version'> {
  /** As the store has it. */
  text?: string;
  usage: ReturnType<typeof usageOf>;
  /** Records that the store may have lost. */
  notes: CachedRecord[];
}

/**
 * The senders' queues, in a store that other replicas change too. A replica keeps a copy of each queue that it has
 * changed. Where the store may have lost writes, or has been unavailable, the copy is merged back into it.
 */
export class Pool {
  readonly replicaId = randomUUID();
  /** Tells, under a sender's address and under `change`, that this replica has seen its queue anew. */
  readonly events = new EventEmitter<Record<string, [sender: string, effects: Effects]>>().setMaxListeners(0);
  readonly copies = new Copies();
  /** Set while the store's last answer about a queue was an outage. */
  outage?: UnavailableError;
  readonly #lastUpdate = new Map<string, Promise<unknown>>();

  constructor(
    readonly store: PoolStore,
    private readonly clock: Clock,
    /** Whether queues go on changing while Redis is unavailable. */
    private readonly goesOnAlone: boolean,
  ) {}

  lastSeen(sender: string): Queue | undefined {
    return this.copies.get(sender)?.queue;
  }

  async load(sender: string): Promise<Queue> {
    return (await this.#load(sender).catch((error: unknown) => this.#alone(sender, error))).queue;
  }

  async record(hash: string): Promise<TransactionRecord | undefined> {
    const own = this.copies.record(hash);
    const stored = await this.#storedRecord(hash).catch((error: unknown) => {
      if (own ?? (this.goesOnAlone && isRedisDown(error))) return undefined;
      throw error;
    });
    return own?.state === 'executed' ? own : (stored ?? own);
  }

  /** The record of a transaction that is in the sender's queue. It is kept, to be written back if need be. */
  async pending(sender: string, hash: string): Promise<(TransactionRecord & { state: 'pending' }) | undefined> {
    const own = this.copies.record(hash);
    if (own?.state === 'pending') return own;
    const record = await this.#storedRecord(hash);
    if (record?.state !== 'pending') return undefined;
    if (this.lastSeen(sender)?.entries.some((entry) => entry.hash === hash))
      this.copies.note({ hash, record, atMs: this.clock.now() });
    return record;
  }

  /** Applies the event to the sender's queue. `records` are those of the transactions that it brings. */
  update(sender: string, event: Event, records: Records = {}): Promise<Effects> {
    // One at a time within a replica, so that a burst from one sender does not conflict with itself.
    const apply = async (): Promise<Effects> => {
      const effects = await this.#update(sender, event, records).catch((error: unknown) =>
        this.#updateAlone(this.#alone(sender, error), sender, event, records),
      );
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
    return text === undefined ? undefined : (fromStored(text) as TransactionRecord);
  }

  async #update(sender: string, event: Event, records: Records): Promise<Effects> {
    // Most changes follow this replica's last one, and a write proves that by its version, so it needs no read first.
    const copy = this.copies.get(sender);
    let guess = copy?.version === undefined || event.type === 'tick' ? undefined : draftOf(copy);
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++, guess = undefined) {
      const draft = guess ?? (await this.#load(sender));
      const { queue, origin } = draft;
      const effects = this.#apply(draft, event, records);
      const text = toStored(queue);
      const isEmpty = allEntries(queue).length === 0;
      const isSame = draft.notes.length === 0 && (text === draft.text || (isEmpty && draft.text === undefined));
      // Only a commit ends the lease of a queue that is gone.
      if (isSame && event.type !== 'taken over') {
        if (guess) continue;
        this.copies.set(sender, { queue, origin, text, version: draft.version }, []);
        return effects;
      }

      const version = randomUUID();
      const commit = {
        ...{ sender, expectedVersion: draft.version, queue: { version, text }, active: !isEmpty },
        usage: usageChange(draft.usage, queue, effects.admitted),
        records: draft.notes.map((note) => this.#toWrite(note, effects)),
      };
      const result = await this.store.commit(commit).catch((error: unknown) => {
        // It may have been written, and then a repeat of the event would not tell why these were dropped.
        const dropped = draft.notes.filter(({ record }) => record.state === 'failed');
        if (copy && !effects.admitted && !this.goesOnAlone) this.copies.set(sender, copy, dropped);
        throw error;
      });
      if (result === 'conflict') continue;
      if (result !== 'written' && effects.admitted) throw poolIsFull(result.full, queue, effects.admitted);
      this.copies.set(sender, { queue, origin, text, version }, draft.notes);
      return effects;
    }
    throw new UnavailableError('relay', 'too many replicas are changing the queue of this sender');
  }

  #updateAlone(draft: Draft, sender: string, event: Event, records: Records): Effects {
    const { queue } = draft;
    // The queue's owner cannot hear of this transaction.
    if (event.type === 'admitted') this.#apply(draft, { type: 'taken over' }, {});
    // A gap here may be none in the store, or on another replica, so the mirror proves nothing about it.
    const known = event.type === 'tick' && event.mirror ? { ...event, mirror: { nonce: event.mirror.nonce } } : event;
    const effects = this.#apply(draft, known, records);
    if (effects.admitted && !this.copies.hasRoom()) throw new UnavailableError('Redis', 'the pool is full without it');
    const text = toStored(queue);
    if (text !== draft.text) this.copies.set(sender, { queue, text, origin: UNWRITTEN }, draft.notes);
    return effects;
  }

  #apply({ queue, notes }: Draft, event: Event, records: Records): Effects {
    const nowMs = this.clock.now();
    const effects = transition(queue, event, { replicaId: this.replicaId, nowMs });
    if (event.type !== 'admitted' || effects.admitted)
      notes.push(...Object.entries(records).map(([hash, record]) => ({ hash, record, atMs: nowMs })));
    notes.push(...this.#recordsOf(effects));
    return effects;
  }

  #recordsOf({ ended }: Pick<Effects, 'ended'>): CachedRecord[] {
    const atMs = this.clock.now();
    return ended.map(({ entry, outcome }): CachedRecord => {
      const { hash } = entry;
      const known = this.copies.record(hash);
      const raw = known && known.state !== 'failed' ? known.raw : '';
      if (outcome === 'executed') return { hash, atMs, record: { state: 'executed', raw } };
      // A caller that is still waiting gets the reason itself. One that was given the hash may ask much later.
      return { hash, atMs, record: { state: 'failed', failure: outcome }, lasting: !isCallerWaiting(entry, atMs) };
    });
  }

  #toWrite({ hash, record, lasting }: CachedRecord, { admitted }: Effects): Commit['records'][number] {
    const ttlMs = record.state === 'pending' ? undefined : RECORD_TTL_MS[lasting ? 'long' : 'short'];
    return { hash, text: toStored(record), ttlMs, arrives: hash === admitted?.hash };
  }

  async #load(sender: string): Promise<Draft> {
    const { epoch, queue: stored } = await this.store.load(sender);
    this.outage = undefined;
    const queue = stored ? (fromStored(stored.text) as Queue) : emptyQueue(randomUUID());
    const draft: Draft = { ...stored, queue, origin: `${epoch} ${queue.id}`, usage: usageOf(queue), notes: [] };
    const copy = this.copies.get(sender);
    if (!copy || copy.origin === draft.origin) return draft;

    // What this replica has seen end stays ended, unless the same bytes have been admitted again since.
    const notes = this.copies.recordsOf(sender);
    const isAgain = ({ hash, atMs }: CachedRecord): boolean =>
      queue.entries.some((entry) => entry.hash === hash && entry.admittedAtMs > atMs);
    const ended = notes.filter((note) => note.record.state !== 'pending' && !isAgain(note));
    queue.entries = queue.entries.filter((entry) => ended.every(({ hash }) => hash !== entry.hash));
    const change = { queue, nowMs: this.clock.now(), ended: [], released: [], abandonedFiles: [] };
    merge(change, draftOf(copy).queue);
    const pending = notes.filter(
      ({ hash, record }) => record.state === 'pending' && queue.entries.some((entry) => entry.hash === hash),
    );
    return { ...draft, notes: [...ended, ...pending, ...this.#recordsOf(change)] };
  }

  /** Throws the error, unless it is an outage of Redis that the operator lets transactions go on through. */
  #alone(sender: string, error: unknown): Draft {
    if (error instanceof UnavailableError) this.outage = error;
    if (!this.goesOnAlone || !isRedisDown(error)) throw error;
    const text = toStored(emptyQueue(randomUUID()));
    return draftOf(this.copies.get(sender) ?? { text, origin: UNWRITTEN });
  }
}

function draftOf({ text, origin, version }: Omit<Copy, 'queue'>): Draft {
  const queue = fromStored(text) as Queue;
  return { queue, text, origin, version, usage: usageOf(queue), notes: [] };
}
