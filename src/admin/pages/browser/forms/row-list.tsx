import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Bind, Binding } from './form.js';

interface RowListProps<Row> extends Binding<Row[]> {
  /** What one row is called, as in "Add a contract". */
  noun: string;
  blankRow: Row;
  /** Renders the fields of one row. */
  children: (bind: Bind<Row>) => ComponentChildren;
}

/** Edits a list in which each item has several fields. */
export function RowList<Row>({ noun, blankRow, value: rows, onChange, children }: RowListProps<Row>): VNode {
  const addButton = useRef<HTMLButtonElement>(null);
  const lastRow = useRef<HTMLDivElement>(null);
  const previousLength = useRef(rows.length);

  // Move the focus into a new row. After a row is removed, its Remove button may be gone, so focus the Add button.
  useLayoutEffect(() => {
    if (rows.length > previousLength.current) lastRow.current?.querySelector('input')?.focus();
    if (rows.length < previousLength.current) addButton.current?.focus();
    previousLength.current = rows.length;
  }, [rows.length]);

  return (
    <>
      {rows.map((row, index) => (
        <div
          key={index}
          ref={index === rows.length - 1 ? lastRow : null}
          class="row list-row"
          role="group"
          aria-label={`${noun} ${index + 1}`}
        >
          {children((name) => ({
            value: row[name],
            onChange: (value) => onChange(rows.with(index, { ...row, [name]: value })),
          }))}
          <button type="button" class="quiet" onClick={() => onChange(rows.toSpliced(index, 1))}>
            Remove
          </button>
        </div>
      ))}
      <div class="row">
        <button ref={addButton} type="button" class="quiet" onClick={() => onChange([...rows, blankRow])}>
          Add a {noun}
        </button>
      </div>
    </>
  );
}
