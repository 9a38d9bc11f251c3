import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { Mark } from '../devnet/editing/mark.js';
import { invalidParams, refused } from '../rpc/errors.js';
import { markAtEndOf } from './block-mark.js';
import type { Mempool } from './mining/mempool.js';

const MAX_SNAPSHOTS = 100_000;

/**
 * The snapshots behind `evm_snapshot` and `evm_revert`. Each snapshot records the state of the chain and the contents
 * of the mempool. Snapshot ids are never reused.
 */
export class Snapshots {
  readonly #snapshots: { id: bigint; mark: Mark; waiting: Mempool['entries'] }[] = [];
  #lastId = 0n;

  constructor(
    private readonly devnet: EditableDevnet,
    private readonly mempool: Mempool,
  ) {}

  take(): bigint {
    if (this.#snapshots.length >= MAX_SNAPSHOTS) throw refused(`too many snapshots: the limit is ${MAX_SNAPSHOTS}`);
    this.#snapshots.push({ id: ++this.#lastId, mark: this.devnet.mark(), waiting: this.mempool.entries });
    return this.#lastId;
  }

  /** Restores a snapshot, and deletes that snapshot and all later ones. Returns false if no snapshot has this id. */
  async revert(id: bigint): Promise<boolean> {
    const index = this.#snapshots.findLastIndex((snapshot) => snapshot.id === id);
    const [snapshot] = index < 0 ? [] : this.#snapshots.splice(index);
    if (!snapshot) return false;
    await this.devnet.rewind(snapshot.mark);
    this.mempool.entries = snapshot.waiting;
    this.mempool.dropped.clear();
    return true;
  }

  /** Removes the newest `depth` blocks, and deletes the snapshots that include any of them. */
  async rollBack(depth: number): Promise<void> {
    if (depth === 0) return;
    const { blocks, state } = this.devnet.ledger;
    const block = blocks.byNumber(blocks.head.number - depth);
    if (!block) {
      throw invalidParams(
        `cannot roll back ${depth} blocks: the node has mined ${blocks.head.number - blocks.first.number}`,
      );
    }
    await this.devnet.rewind(markAtEndOf(block, state));
    this.#snapshots.length = this.#snapshots.findLastIndex(({ mark }) => mark.time <= block.to) + 1;
    this.mempool.dropped.clear();
  }

  /** Starts the chain again, empties the mempool and deletes all snapshots. */
  async reset(start: Parameters<EditableDevnet['restart']>[0]): Promise<void> {
    await this.devnet.restart(start);
    this.clear();
  }

  /** Empties the mempool and deletes all snapshots. Call this when the chain has been replaced. */
  clear(): void {
    this.#snapshots.length = 0;
    this.mempool.entries = [];
    this.mempool.dropped.clear();
  }
}
