import { EventEmitter } from 'node:events';
import { LRUCache } from 'lru-cache';
import type { Spending } from '../budget/spending.js';
import { refused, UnavailableError } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';
import type { Ending, Failure } from './ending.js';
import { GAPPED_LIMITS, type Commit, type PoolStore, type StoredQueue } from './pool-store.js';
import { draft, type Change, type Draft, type Effects, type Write } from './queue-draft.js';
import { emptyQueue, parseQueue, type Queue } from './queue.js';

const MAX_CONFLICTS = 100;
const MAX_WRITTEN_BYTES = 2 * 2 ** 20;
const SHORT_MEMORY_MS = 600_000;
const LONG_MEMORY_MS = 86_400_000;

/** What is known of a transaction by its hash. */
export type TransactionRecord = { state: 'pending' | 'executed'; raw: string } | { state: 'failed'; failure: Failure };

/** A refusal counts only if it comes from the queue as it is now. */
function tryDraft(stored: StoredQueue, change: Change): Draft | undefined {
  try {
    return draft(stored, change);
  } catch {
    return undefined;
  }
}

/** The senders' queues, over a store that other replicas change too. */
export class Queues {
  /** Tells this replica, under a transaction's hash, how it ended here. */
  readonly endings = new EventEmitter<Record<string, [Ending]>>().setMaxListeners(0);
  readonly #lastChange = new Map<string, Promise<unknown>>();
  readonly #written = new LRUCache<string, StoredQueue>({
    maxSize: MAX_WRITTEN_BYTES,
    sizeCalculation: ({ text }) => text.length + 200,
  });

  constructor(
    readonly store: PoolStore,
    private readonly clock: Clock,
    /** Absent on a replica that only reads. */
    private readonly spending?: Pick<Spending, 'close'>,
  ) {}

  async load(sender: string): Promise<Queue> {
    const stored = await this.store.load(sender);
    return stored ? parseQueue(stored.text) : emptyQueue();
  }

  async record(hash: string): Promise<TransactionRecord | undefined> {
    const text = await this.store.record(hash);
    return text === undefined ? undefined : (JSON.parse(text) as TransactionRecord);
  }

  /**
   * Applies `change` to the sender's queue, again if another replica got there first, and gives the result. Nothing is
   * written if it throws. The holds of the entries that it ends are closed.
   */
  update(sender: string, change: Change): Promise<Queue> {
    // One at a time within a replica, so that a burst from one sender does not conflict with itself.
    const apply = (): Promise<Queue> => this.#apply(sender, change);
    const done = this.#lastChange.get(sender)?.then(apply, apply) ?? apply();
    const forget = (): unknown => this.#lastChange.get(sender) === done && this.#lastChange.delete(sender);
    this.#lastChange.set(sender, done);
    done.then(forget, forget);
    return done;
  }

  async #apply(sender: string, change: Change): Promise<Queue> {
    // Most changes follow this replica's last one, and a write proves that by its version, so it needs no read first.
    const written = this.#written.get(sender);
    const guessed = written && tryDraft(written, change);
    if (guessed?.write && (await this.#commit(sender, guessed.write, guessed.effects)) === 'written') {
      return guessed.queue;
    }

    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const { queue, effects, write } = draft(await this.store.load(sender), change);
      if (!write) return queue;
      const result = await this.#commit(sender, write, effects);
      if (result === 'written') return queue;
      if (result === 'full') {
        const { limits } = write;
        const rule = limits === GAPPED_LIMITS ? 'behind a missing nonce, it takes none past' : 'it holds';
        throw refused(`txpool is full: ${rule} ${limits.transactions} transactions or ${limits.bytes} bytes`);
      }
    }
    throw new UnavailableError('relay', 'too many replicas are changing the queue of this sender');
  }

  async #commit(sender: string, write: Write, effects: Effects): ReturnType<PoolStore['commit']> {
    const result = await this.store.commit({ ...write, sender, records: this.#records(effects) });
    if (result !== 'written') return result;
    this.#written.set(sender, write.queue);
    await Promise.all(
      (effects.ended ?? []).map(async ({ entry, ending }) => {
        await this.spending?.close(entry.holdId, entry.refusedIds);
        this.endings.emit(entry.hash, ending);
      }),
    );
    return result;
  }

  #records({ admitted, ended = [] }: Effects): Commit['records'] {
    const write = (hash: string, record: TransactionRecord, ttlMs?: number): Commit['records'][number] => ({
      hash,
      text: JSON.stringify(record),
      ttlMs,
    });
    const endings = ended.map(({ entry, ending, raw = '' }) => {
      if (ending === 'executed') return write(entry.hash, { state: 'executed', raw }, SHORT_MEMORY_MS);
      // A sender that is still waiting gets the reason itself. One that was given the hash may ask much later.
      const stillWaiting = this.clock.now() < entry.answerAtMs - 1000;
      return write(entry.hash, { state: 'failed', failure: ending }, stillWaiting ? SHORT_MEMORY_MS : LONG_MEMORY_MS);
    });
    return admitted ? [...endings, write(admitted.hash, { state: 'pending', raw: admitted.raw })] : endings;
  }
}
