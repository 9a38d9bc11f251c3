import { getOrAdd, History, type Version } from './history.js';
import type { RowKey, Rows, RowWrite } from './rows.js';
import type { StateSource } from './state-source.js';

type Group = Map<string, History<RowWrite['row']>>;

/** Stores everything but accounts and contract storage as rows, and keeps every version of each row. */
export class Tables {
  readonly #tables = new Map<keyof Rows, Map<number, Group>>();

  constructor(private readonly state: { readonly source?: StateSource }) {}

  write(at: bigint, { table, group, id, row }: RowWrite): void {
    const groups = getOrAdd(this.#tables, table, () => new Map());
    const rows = getOrAdd(groups, group, () => new Map());
    getOrAdd(rows, id, () => new History()).set(at, row);
  }

  undo({ table, group, id }: RowKey): void {
    const rows = this.#tables.get(table)?.get(group);
    if (!rows?.get(id)?.pop()) rows?.delete(id);
  }

  /** Returns a row as of time `at`, and when it was written. A row from `state.source` is dated `source.time`. */
  version<T extends keyof Rows>(key: RowKey<T>, at: bigint): Version<Rows[T]> | undefined {
    const version = this.#tables.get(key.table)?.get(key.group)?.get(key.id)?.at(at);
    if (version) return version.value ? (version as Version<Rows[T]>) : undefined;
    const { source } = this.state;
    const value = source?.row(key);
    return source && value && { since: source.time, value };
  }

  row<T extends keyof Rows>(key: RowKey<T>, at: bigint): Rows[T] | undefined {
    return this.version(key, at)?.value;
  }

  /** Returns the rows of one group as of time `at`, by id. */
  group<T extends keyof Rows>(table: T, group: number, at: bigint): Map<string, Rows[T]> {
    const rows = new Map(this.state.source?.group(table, group));
    for (const [id, history] of this.#tables.get(table)?.get(group) ?? []) {
      const row = history.at(at)?.value;
      if (row) rows.set(id, row as Rows[T]);
      else if (row === null) rows.delete(id);
    }
    return rows;
  }

  /**
   * Returns the rows of one group as of time `at`. If `group` is omitted, returns the rows of the whole table that were
   * written here. A source cannot list a whole table, so its rows are then left out.
   */
  rows<T extends keyof Rows>({ table, group }: { table: T; group?: number }, at: bigint): Rows[T][] {
    if (group !== undefined) return [...this.group(table, group, at).values()];
    return [...(this.#tables.get(table)?.values() ?? [])].flatMap((rows) =>
      [...rows.values()].flatMap((history) => history.at(at)?.value ?? []),
    ) as Rows[T][];
  }
}
