import type { Change } from '../../traffic/access/access-store.js';
import type { Access } from '../../traffic/access/open-access.js';
import { AdminError } from '../http/admin-error.js';

/** The limit on API keys, plan limits and revocations combined. Every replica keeps all of them in memory. */
const MAX_RECORDS = 200_000;

/**
 * Writes changes to the stored API keys, plan limits and revocations, or throws a 409 error if their number would
 * exceed MAX_RECORDS. Resolves to false if a change was skipped because the stored JSON no longer matched the change's
 * `expected` value.
 */
export function saveRecords({ list, store }: Access, changes: Change[]): Promise<boolean> {
  const growth = changes.reduce((sum, { name, json }) => sum + Number(!!json) - Number(list.records.has(name)), 0);
  if (growth > 0 && list.records.size + growth > MAX_RECORDS) {
    throw new AdminError(409, `the limit is ${MAX_RECORDS} keys, plan limits and revocations in all`);
  }
  return store.write(changes);
}
