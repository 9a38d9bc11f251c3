import type { Change } from '../../traffic/access/access-store.js';
import type { Access } from '../../traffic/access/open-access.js';
import { AdminError } from '../http/admin-error.js';

/** The limit on API keys, plan limits and revocations combined. Every replica keeps all of them in memory. */
const MAX_RECORDS = 200_000;

/**
 * Saves changes to API keys, plan limits and revocations. Throws a 409 error if there would be more than MAX_RECORDS of
 * them. Resolves to false if a change was skipped because its record had been modified concurrently.
 */
export function saveRecords({ list, store }: Access, changes: Change[]): Promise<boolean> {
  const growth = changes.reduce((sum, { name, json }) => sum + Number(!!json) - Number(list.records.has(name)), 0);
  if (growth > 0 && list.records.size + growth > MAX_RECORDS) {
    throw new AdminError(409, `the limit is ${MAX_RECORDS} keys, plan limits and revocations in all`);
  }
  return store.write(changes);
}
