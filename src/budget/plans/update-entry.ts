import type { CacheService } from '../../cache/cache-service.js';
import { UnavailableError } from '../../rpc/errors.js';

const MAX_TRIES = 50;

/**
 * Updates a cache entry with compare-and-set, and retries if another replica changed the entry first. `change` may
 * therefore run more than once.
 */
export async function updateEntry(
  cache: CacheService,
  key: string,
  change: (current: string | undefined) => string | Promise<string>,
): Promise<void> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const expected = await cache.get(key);
    const value = await change(expected);
    if (value === expected || (await cache.compareAndSet(key, { expected, value }))) return;
  }
  throw new UnavailableError('relay', 'too many changes to plans at once');
}
