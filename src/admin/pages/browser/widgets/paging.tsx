import type { VNode } from 'preact';
import { hrefWith, navigate, useRoute } from '../shell/route.js';
import { count } from './figures.js';

export interface Paging {
  /** The query parameter of the page's URL that holds the offset. Each list in a view has its own. */
  parameter: string;
  /** The paging parameters for the admin API. */
  query: { offset: number; limit: number };
}

export function usePaging(parameter = 'offset', limit = 20): Paging {
  const text = useRoute().query[parameter] ?? '';
  return { parameter, query: { offset: /^\d{1,9}$/.test(text) ? Number(text) : 0, limit } };
}

/** Says which rows of a list are shown, and moves between its pages. Renders nothing if the list has only one page. */
export function Pager({ paging, total }: { paging: Paging; total: number }): VNode | null {
  const { offset, limit } = paging.query;
  if (offset === 0 && total <= limit) return null;

  // A button at the end of the list gets `aria-disabled`, because `disabled` would take the keyboard focus from it.
  const button = (text: string, target: number, enabled: boolean): VNode => (
    <button
      type="button"
      class="quiet"
      aria-disabled={!enabled}
      onClick={() => enabled && navigate(hrefWith({ [paging.parameter]: target > 0 ? target : undefined }))}
    >
      {text}
    </button>
  );
  const shown = offset < total ? `${count(offset + 1)}–${count(Math.min(offset + limit, total))}` : 'None';
  return (
    <div class="pager">
      <span class="note" aria-live="polite">{`${shown} of ${count(total)}`}</span>
      {button('Previous', Math.min(offset, total) - limit, offset > 0)}
      {button('Next', offset + limit, offset + limit < total)}
    </div>
  );
}
