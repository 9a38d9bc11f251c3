import type { Child, Origin } from '../../engine/effects.js';
import { Draft } from '../../engine/state/draft.js';
import { TIMESTAMP_STEP } from './blocks.js';
import type { Ledger, Turn } from './ledger.js';
import { applyDraft, type PendingRecord } from './pending-records.js';
import { type Block, type Entry, type EntryFacts, isChild, type ResultFacts } from './records.js';

/**
 * A transaction and the transactions that it sets off, such as the inner transactions of a batch. They go into one
 * block, at consecutive timestamps.
 *
 * Each transaction's changes are written to the state at once, so that the next transaction sees them. But nothing is
 * stamped or recorded until `commit`, so `discard` can still undo the whole group. Nothing else may change the ledger
 * in between, so use a group only inside `EvmScheduler.exclusively`.
 */
export class TransactionGroup {
  /** The consensus time of the group's first transaction. */
  readonly start: bigint;
  readonly #block: Block;
  readonly #nextNumAtStart: number;
  readonly #records: PendingRecord[] = [];
  readonly #children: Child[] = [];

  /** `now` replaces the clock's time, for a transaction that was due at an earlier moment. */
  constructor(
    private readonly ledger: Ledger,
    now?: bigint,
  ) {
    const { time, block } = ledger.blocks.preview(now);
    this.start = time;
    this.#block = block;
    this.#nextNumAtStart = ledger.state.nextNum;
  }

  /** Describes the group's first transaction to the later ones. Undefined until that transaction has been applied. */
  get origin(): Origin | undefined {
    const [first] = this.#records;
    return first && { id: first.facts.id, earlierChildren: this.#children };
  }

  /** Starts the next transaction, at the timestamp after the last record. */
  begin(): Turn {
    const time = this.start + BigInt(this.#records.length) * TIMESTAMP_STEP;
    return { draft: new Draft(this.ledger.state, time), block: this.#block };
  }

  /**
   * Ends the transaction that `begin` started. Returns its record, followed by its child records. The child records get
   * the id `ownerId`. That is normally the transaction's own id, but a schedule that runs on its last signature passes
   * the id of the signing transaction.
   */
  apply(draft: Draft, facts: EntryFacts, result?: ResultFacts, ownerId = facts.id): PendingRecord[] {
    const childCount = this.#records.filter((record) => record.facts.id === ownerId && isChild(record.facts)).length;
    const records = applyDraft(draft, facts, result, { id: ownerId, childCount });
    this.#records.push(...records);
    this.#children.push(...draft.children);
    return records;
  }

  /** Adds child records, which change no state, to the transaction that was applied last. */
  addChildren(records: PendingRecord[]): void {
    this.#records.push(...records);
  }

  /** Undoes the changes of the transactions that started after `time`, and drops their records. */
  rewind(time: bigint): void {
    this.ledger.state.rewind(time);
    const first = this.#records.findIndex(({ facts }) => facts.timestamp > time);
    if (first >= 0) this.#records.length = first;
  }

  discard(): void {
    if (this.#records.length === 0) return;
    this.rewind(this.start - 1n);
    this.ledger.state.nextNum = this.#nextNumAtStart;
  }

  /** Adds the group's records to the chain, and returns the first one. */
  commit(): Entry {
    return this.ledger.store(this.#records, this.ledger.blocks.stamp(this.start));
  }
}
