import { browser } from './dom.js';

/** An error's `cause` is the HTTP status, if there was an answer. */
export async function ask<Answer>(
  key: string,
  path: string,
  change?: { method: string; body: object },
): Promise<Answer> {
  // Relative to the page, which a proxy may serve under a prefix.
  const url = `${browser().location.pathname.replace(/\/$/, '')}/${path}`;
  const response = await fetch(url, {
    ...(change && { method: change.method, body: JSON.stringify(change.body) }),
    headers: { authorization: `Bearer ${key}`, accept: 'application/json' },
    redirect: 'error',
    signal: AbortSignal.timeout(15_000),
  }).catch(() => {
    throw new Error('the relay does not answer');
  });
  if (response.ok) return (await response.json()) as Answer;
  const { error = `HTTP ${response.status}` } = (await response.json().catch(() => ({}))) as { error?: string };
  throw new Error(error, { cause: response.status });
}
