import type { AdminApi } from '../api/admin-api.js';
import type { SearchResult } from '../api/shapes.js';

export const SEARCH_KINDS: Record<SearchResult['kind'], { name: string; view: string }> = {
  transaction: { name: 'Transaction', view: 'transactions' },
  sender: { name: 'Sender', view: 'senders' },
  ip: { name: 'IP', view: 'ips' },
  plan: { name: 'Plan', view: 'plans' },
  key: { name: 'API key', view: 'keys' },
};

export async function search(api: AdminApi, text: string): Promise<SearchResult[]> {
  // Send the text in a header. It may be a secret API key, which must not appear in a URL, and so in a proxy's log.
  const headers = { 'x-search': encodeURIComponent(text.trim()) };
  return (await api.get<{ results: SearchResult[] }>('search', headers)).results;
}

/** Returns the route of the view that shows a search result. */
export const viewOf = ({ kind, id }: SearchResult): string[] => [SEARCH_KINDS[kind].view, id];
