import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { DateField } from '../forms/fields.js';
import { hrefWith, navigate } from '../shell/route.js';

/** Two UTC dates as YYYY-MM-DD. The range includes both days. */
export interface DateRange {
  from: string;
  to: string;
}

interface DateRangeProps extends DateRange {
  /** The query parameter that pages the list. A new range starts at the first page. */
  pagingParameter: string;
}

/** Lets the operator choose a range of dates, which it puts in the URL as `from` and `to`. */
export function DateRangeForm({ from, to, pagingParameter }: DateRangeProps): VNode {
  const [typed, setTyped] = useState({ from, to });
  useLayoutEffect(() => setTyped({ from, to }), [from, to]);

  function submit(event: Event): void {
    event.preventDefault();
    navigate(hrefWith({ ...typed, [pagingParameter]: undefined }));
  }

  return (
    <form class="row dates" onSubmit={submit}>
      <DateField label="From" value={typed.from} onChange={(value) => setTyped({ ...typed, from: value })} />
      <DateField label="To" value={typed.to} onChange={(value) => setTyped({ ...typed, to: value })} />
      <button class="quiet">Show</button>
    </form>
  );
}
