import type { EditableDevnet, Mark } from '../devnet/editing/editable-devnet.js';
import { refused } from '../rpc/errors.js';
import type { Mempool } from './mining/mempool.js';

const MAX_SNAPSHOTS = 100_000;

/** Moments to return to, each with the transactions that were waiting. No id is given out twice. */
export class Snapshots {
  readonly #taken: { id: bigint; mark: Mark; waiting: Mempool['entries'] }[] = [];
  #lastId = 0n;

  constructor(
    private readonly devnet: EditableDevnet,
    private readonly mempool: Mempool,
  ) {}

  take(): bigint {
    if (this.#taken.length >= MAX_SNAPSHOTS) throw refused(`too many snapshots: the limit is ${MAX_SNAPSHOTS}`);
    this.#taken.push({ id: ++this.#lastId, mark: this.devnet.mark(), waiting: this.mempool.entries });
    return this.#lastId;
  }

  /** Uses up the snapshot and all later ones. False if there is no such snapshot. */
  async revert(id: bigint): Promise<boolean> {
    const index = this.#taken.findLastIndex((snapshot) => snapshot.id === id);
    const [snapshot] = index < 0 ? [] : this.#taken.splice(index);
    if (!snapshot) return false;
    await this.devnet.rewind(snapshot.mark);
    this.mempool.entries = snapshot.waiting;
    return true;
  }

  /** Goes back to before the first, and forgets them all. */
  async reset(): Promise<void> {
    await this.devnet.rewind(this.devnet.origin);
    this.#taken.length = 0;
    this.mempool.entries = [];
  }
}
