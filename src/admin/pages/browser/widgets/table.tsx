import type { ComponentChildren, VNode } from 'preact';
import { Empty } from './layout.js';

export interface Column<Row> {
  heading: string;
  cell: (row: Row) => ComponentChildren;
  /** `number` aligns the column to the right. `prose` lets long text wrap, and so does the narrower `byline`. */
  kind?: 'number' | 'prose' | 'byline';
  /** Hides the column if the card is narrower than a tablet (`medium`), or than a desktop (`wide`). */
  needs?: 'medium' | 'wide';
}

interface TableProps<Row> {
  columns: Column<Row>[];
  rows: Row[];
  /** Identifies a row. A refresh then leaves the row's elements in place, along with any selection or focus in them. */
  rowKey: (row: Row) => string;
  whenEmpty: string;
}

export function Table<Row>({ columns, rows, rowKey, whenEmpty }: TableProps<Row>): VNode {
  if (rows.length === 0) return <Empty>{whenEmpty}</Empty>;
  const classOf = ({ kind, needs }: Column<Row>): string => [kind, needs && `needs-${needs}`].join(' ').trim();
  return (
    <table>
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column.heading} scope="col" class={classOf(column)}>
              {column.heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={rowKey(row)}>
            {columns.map((column) => (
              <td key={column.heading} class={classOf(column)}>
                {column.cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
