import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Spending } from '../budget/spending.js';
import { refused, UnavailableError } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';
import type { Ending, Failure } from './ending.js';
import { GAPPED_LIMITS, POOL_LIMITS, type Commit, type PoolStore, type Usage } from './pool-store.js';
import type { Ended } from './queue-rules.js';
import { emptyQueue, nonceAfterReady, parseQueue, serializeQueue, type Queue } from './queue.js';

const MAX_CONFLICTS = 100;
const SHORT_MEMORY_MS = 600_000;
const LONG_MEMORY_MS = 86_400_000;

/** What is known of a transaction by its hash. */
export type TransactionRecord = { state: 'pending' | 'executed'; raw: string } | { state: 'failed'; failure: Failure };

/** What a change did beyond the queue itself. */
export interface Effects {
  admitted?: { hash: string; raw: string };
  /** One that was executed needs its `raw`, to be shown until the mirror has it. */
  ended?: (Ended & { raw?: string })[];
}

function usageOf(queue: Queue): Usage {
  const missing = nonceAfterReady(queue);
  return {
    transactions: queue.entries.length,
    gapped: queue.entries.filter(({ nonce }) => nonce > missing).length,
    bytes: queue.entries.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}

/** The senders' queues, over a store that other replicas change too. */
export class Queues {
  /** Tells this replica, under a transaction's hash, how it ended here. */
  readonly endings = new EventEmitter<Record<string, [Ending]>>().setMaxListeners(0);
  readonly #lastChange = new Map<string, Promise<unknown>>();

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
  update(sender: string, change: (queue: Queue) => Effects | undefined): Promise<Queue> {
    // One at a time within a replica, so that a burst from one sender does not conflict with itself.
    const apply = (): Promise<Queue> => this.#apply(sender, change);
    const done = this.#lastChange.get(sender)?.then(apply, apply) ?? apply();
    const forget = (): unknown => this.#lastChange.get(sender) === done && this.#lastChange.delete(sender);
    this.#lastChange.set(sender, done);
    done.then(forget, forget);
    return done;
  }

  async #apply(sender: string, change: (queue: Queue) => Effects | undefined): Promise<Queue> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const stored = await this.store.load(sender);
      const queue = stored ? parseQueue(stored.text) : emptyQueue();
      const before = usageOf(queue);
      const effects = change(queue) ?? {};
      const active = queue.entries.length > 0;
      if (!active) delete queue.driver;
      const text = serializeQueue(queue);
      if (text === stored?.text && !effects.ended?.length) return queue;

      const after = usageOf(queue);
      const newcomer = queue.entries.find(({ hash }) => hash === effects.admitted?.hash);
      const gapped = newcomer !== undefined && newcomer.nonce > nonceAfterReady(queue);
      const limits = gapped ? GAPPED_LIMITS : POOL_LIMITS;
      const result = await this.store.commit({
        sender,
        expectedVersion: stored?.version,
        queue: { version: randomUUID(), text },
        active,
        usageChange: {
          transactions: after.transactions - before.transactions,
          gapped: after.gapped - before.gapped,
          bytes: after.bytes - before.bytes,
        },
        limits,
        records: this.#records(effects),
      });
      if (result === 'full') {
        const rule = gapped ? 'behind a missing nonce, it takes none past' : 'it holds';
        throw refused(`txpool is full: ${rule} ${limits.transactions} transactions or ${limits.bytes} bytes`);
      }
      if (result === 'conflict') continue;

      await Promise.all(
        (effects.ended ?? []).map(async ({ entry, ending }) => {
          await this.spending?.close(entry.holdId, entry.refusedIds);
          this.endings.emit(entry.hash, ending);
        }),
      );
      return queue;
    }
    throw new UnavailableError('relay', 'too many replicas are changing the queue of this sender');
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
