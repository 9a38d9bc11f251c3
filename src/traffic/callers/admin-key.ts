import { hash, timingSafeEqual } from 'node:crypto';
import { boundedMap } from '../../values/bounded-map.js';
import type { Admin, NamedAdminKey } from '../../config/values/admin-keys.js';
import type { Caller } from '../../rpc/caller.js';
import { ErrorCode, type RpcError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { tooManyRequests } from '../refusal-errors.js';
import type { Refusals } from '../refusals.js';

const MAX_FAILURES = 10;
const WINDOW_MS = 60_000;
const MAX_ADDRESSES = 10_000;

const digest = (text: string): Buffer => hash('sha256', text, 'buffer');

/**
 * Checks tokens against the admin keys, and limits the failed attempts from each IP address. Every check of an admin
 * key goes through this class, so that no route allows unlimited guessing.
 */
export class AdminKey {
  readonly #keys: { admin: Admin; digest: Buffer }[];
  readonly #failures = boundedMap<{ count: number; resetAtMs: number }>(MAX_ADDRESSES);

  constructor(
    keys: NamedAdminKey[],
    private readonly clock: Clock,
    private readonly refusals: Refusals,
  ) {
    this.#keys = keys.map(({ name, role, key }) => ({ admin: { name, role }, digest: digest(key) }));
  }

  /**
   * Returns the admin whose key is `token`, or undefined if there is none. An address with too many recent failures
   * gets a rate limit error instead, even for a correct key, so further guesses reveal nothing.
   */
  attempt(token: string, { ip, countedAs = ip }: Caller): Admin | RpcError | undefined {
    const nowMs = this.clock.now();
    let failures = this.#failures.get(countedAs);
    if (!failures || failures.resetAtMs <= nowMs) failures = { count: 0, resetAtMs: nowMs + WINDOW_MS };

    if (failures.count >= MAX_FAILURES) {
      this.refusals.note('admin_lockout', { ip });
      const retryInMs = failures.resetAtMs - nowMs;
      const excess = { code: ErrorCode.requestLimit, limit: MAX_FAILURES, retryInMs, nowMs };
      return tooManyRequests('too many wrong keys from this address', excess);
    }
    const tokenDigest = digest(token);
    const found = this.#keys.find((key) => timingSafeEqual(tokenDigest, key.digest));
    if (found) return found.admin;
    failures.count++;
    this.#failures.set(countedAs, failures);
    return undefined;
  }
}
