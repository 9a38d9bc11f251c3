/**
 * The key of a row. `group` is the number of the entity under which the row is listed, such as the owner of an
 * allowance. `id` identifies the row within that group.
 */
export interface TableKey<T extends string> {
  table: T;
  group: number;
  id: string;
}
