import { pathOf, type AdminApi } from '../api/admin-api.js';
import { saveChecked } from '../api/save-checked.js';
import type { Revocation } from '../api/shapes.js';
import { search } from '../search/search.js';

export const KIND_NAMES = { sender: 'Sender', ip: 'IP or range', key: 'API key', claim: 'Identity' };

export type Kind = keyof typeof KIND_NAMES;

export const isKind = (text: string | undefined): text is Kind => text !== undefined && Object.hasOwn(KIND_NAMES, text);

/** Why, and for how long, something is revoked. An empty `ttlSeconds` means until the revocation is lifted. */
export interface Terms {
  reason: string;
  ttlSeconds: string;
}

export const revocationPath = (kind: string, value: string): string => pathOf(['revocations', kind, value]);

/** Returns the first value in a list of values to revoke, skipping comments as the relay does. */
function firstValue(kind: Kind, list: string): string {
  const comment = kind === 'claim' ? /^\s*#.*/ : /#.*/;
  const values = list.split('\n').map((line) => line.replace(comment, '').trim());
  return (values.find(Boolean) ?? '').replace(/^"(.*)"$/, '$1');
}

/** Revokes the values in `list`, which has one on each line. */
export async function revoke(api: AdminApi, kind: Kind, list: string, terms: Terms): Promise<void> {
  const reason = terms.reason.trim();
  await saveChecked<object>({
    // Use the bulk route even for one value. It takes the values in the body, so a leaked key stays out of the URL.
    send: () => api.send('POST', pathOf(['revocations', kind], { ...terms, reason }), list),
    // The relay revokes all of the values or none, so checking the first is enough.
    readBack: async () => {
      const first = firstValue(kind, list);
      const value = kind === 'key' ? (await search(api, first)).find((match) => match.kind === 'key')?.id : first;
      if (value === undefined) return undefined;
      const stored = await api.get<Revocation>(revocationPath(kind, value));
      const hasTerms = (stored.reason ?? '') === reason && (stored.expiresAt === null) === (terms.ttlSeconds === '');
      return stored.revoked && hasTerms ? stored : undefined;
    },
  });
}

export async function lift(api: AdminApi, { kind, value }: Pick<Revocation, 'kind' | 'value'>): Promise<void> {
  const path = revocationPath(kind, value);
  await saveChecked<Revocation>({
    send: () => api.send('DELETE', path),
    readBack: async () => {
      const stored = await api.get<Revocation>(path);
      return stored.revoked ? undefined : stored;
    },
  });
}
