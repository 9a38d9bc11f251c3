import { browser } from './dom.js';

/**
 * Calls the admin API and returns the parsed JSON response. The request is a GET unless `change` is given. If the relay
 * responds with an error, the thrown error's `cause` is the HTTP status.
 */
export async function callAdminApi<Result>(
  key: string,
  path: string,
  change?: { method: string; body: object },
): Promise<Result> {
  // Build the URL from the page's own path, because a proxy may serve the relay under a path prefix.
  const url = `${browser().location.pathname.replace(/\/$/, '')}/${path}`;
  const response = await fetch(url, {
    ...(change && { method: change.method, body: JSON.stringify(change.body) }),
    headers: { authorization: `Bearer ${key}`, accept: 'application/json' },
    redirect: 'error',
    signal: AbortSignal.timeout(15_000),
  }).catch(() => {
    throw new Error('the relay does not answer');
  });
  if (response.ok) return (await response.json()) as Result;
  const { error = `HTTP ${response.status}` } = (await response.json().catch(() => ({}))) as { error?: string };
  throw new Error(error, { cause: response.status });
}
