import { pathOf, type AdminApi } from '../api/admin-api.js';
import { includes, saveChecked } from '../api/save-checked.js';
import type { Key, KeyList, SavedKey } from '../api/shapes.js';
import { limitTexts, parseLimits, type LimitTexts } from './request-limits.js';

/** An API key as it is typed in the form. */
export interface KeyValues {
  owner: string;
  planId: string;
  tier: string;
  /** A UTC time in the format of a `datetime-local` input. */
  expiresAt: string;
  limits: LimitTexts;
}

type KeyBody = Pick<Key, 'owner' | 'planId' | 'tier' | 'expiresAt' | 'limits'>;

/** How many of the newest keys to search for one whose creation was not confirmed. */
const NEWEST_KEYS = 50;

export function keyValues(key: Partial<Key>): KeyValues {
  return {
    owner: key.owner ?? '',
    planId: key.planId ?? '',
    tier: key.tier ?? '',
    expiresAt: key.expiresAt?.slice(0, 16) ?? '',
    limits: limitTexts(key.limits ?? null),
  };
}

export function keyBody({ owner, planId, tier, expiresAt, limits }: KeyValues): KeyBody {
  return {
    owner: owner.trim(),
    planId: planId.trim() || null,
    tier: tier || null,
    expiresAt: expiresAt ? `${expiresAt}:00.000Z` : null,
    limits: parseLimits(limits),
  };
}

export function updateKey(
  api: AdminApi,
  id: string,
  change: Partial<KeyBody & Pick<Key, 'active'>>,
): Promise<SavedKey> {
  const path = pathOf(['keys', id]);
  return saveChecked({
    send: () => api.send('PATCH', path, change),
    readBack: async () => {
      const key = await api.get<Key>(path);
      return includes({ ...keyBody(keyValues(key)), active: key.active }, change) ? key : undefined;
    },
  });
}

async function newestKeys(api: AdminApi): Promise<Key[]> {
  // The relay lists the oldest keys first.
  const { total } = await api.get<KeyList>('keys?limit=1');
  return (await api.get<KeyList>(pathOf(['keys'], { offset: Math.max(0, total - NEWEST_KEYS) }))).keys;
}

/** Creates an API key. If the relay's answer was lost, the result lacks `key`, the secret that only that answer had. */
export async function createKey(api: AdminApi, body: KeyBody): Promise<SavedKey> {
  // The relay chooses the new key's id. To recognise the key without an answer, note which keys exist already.
  const knownIds = new Set((await newestKeys(api)).map(({ id }) => id));
  return saveChecked({
    send: () => api.send('POST', 'keys', body),
    readBack: async () =>
      (await newestKeys(api)).findLast(({ id, owner }) => owner === body.owner && !knownIds.has(id)),
  });
}
