import { parseIp, parseIpRange } from '../../config/values/ip.js';
import type { Limits } from '../../config/keys/keys-limits.js';
import type { KeyRecord, PlanLimits, Revocation, RevocationKind } from '../../config/keys/keys-records.js';
import type { Clock } from '../../telemetry/runtime.js';
import { RangeMap } from './range-map.js';

export interface ApiKey extends KeyRecord {
  expiresAtMs: number;
}

export const recordName = {
  key: (id: string): string => `key:${id}`,
  plan: (id: string): string => `plan:${id}`,
  revocation: (kind: RevocationKind, value: string): string => `revoked:${kind}:${value}`,
};

const expiryMsOf = ({ expiresAt }: { expiresAt?: string }): number => (expiresAt ? Date.parse(expiresAt) : Infinity);

/**
 * This replica's in-memory copy of all API keys, request limits of spending plans, and revocations (blocked keys,
 * identities, IPs and senders). Requests are checked against this copy, so a check never reads Redis or the keys file.
 */
export class AccessList {
  readonly #records = new Map<string, string>();
  readonly #keysById = new Map<string, ApiKey>();
  readonly #keysByHash = new Map<string, ApiKey>();
  readonly #planLimits = new Map<string, Limits>();
  readonly #revokedUntilMs = new Map<string, number>();
  readonly #rangesUntilMs = new RangeMap();
  /** Whether the API keys and revocations have been loaded from Redis or the keys file at least once. */
  loaded = false;

  constructor(private readonly clock: Clock) {}

  /** The stored JSON text of every API key, plan limit and revocation, by the name under which it is stored. */
  get records(): ReadonlyMap<string, string> {
    return this.#records;
  }

  get keys(): ReadonlyMap<string, ApiKey> {
    return this.#keysById;
  }

  keyWithHash(hash: string): ApiKey | undefined {
    return this.#keysByHash.get(hash);
  }

  planLimits(planId: string): Limits | undefined {
    return this.#planLimits.get(planId);
  }

  /** Whether exactly this value is currently revoked. To match an address against revoked IP ranges, use `blocks`. */
  revoked(kind: RevocationKind, value: string): boolean {
    if (this.#revokedUntilMs.size === 0) return false;
    return (this.#revokedUntilMs.get(recordName.revocation(kind, value)) ?? 0) > this.clock.now();
  }

  /** Whether the address is in a currently revoked IP range. */
  blocks(ip: string): boolean {
    const address = this.#rangesUntilMs.empty ? undefined : parseIp(ip);
    return address !== undefined && this.#rangesUntilMs.highest(address) > this.clock.now();
  }

  /** Returns the names under which the active ('in force') or the expired ('over') revocations are stored. */
  revocations(state: 'in force' | 'over'): string[] {
    const nowMs = this.clock.now();
    const names = [];
    for (const [name, untilMs] of this.#revokedUntilMs) {
      if (untilMs > nowMs === (state === 'in force')) names.push(name);
    }
    return names;
  }

  replace(records: ReadonlyMap<string, string>): void {
    for (const name of this.#records.keys()) if (!records.has(name)) this.set(name, undefined);
    for (const [name, json] of records) this.set(name, json);
    this.loaded = true;
  }

  /**
   * Adds or updates a record (an API key, plan limit or revocation), or removes it if `json` is undefined. A record of
   * an unknown type, such as a newer release may write, is kept but has no effect.
   */
  set(name: string, json: string | undefined): void {
    const before = this.#records.get(name);
    if (before === json) return;
    if (before !== undefined) this.#index(name, before, false);
    if (json === undefined) this.#records.delete(name);
    else {
      this.#index(name, json, true);
      this.#records.set(name, json);
    }
  }

  #index(name: string, json: string, present: boolean): void {
    const update = <Value>(map: Map<string, Value>, key: string, value: Value): void => {
      if (present) map.set(key, value);
      else map.delete(key);
    };

    if (name.startsWith('key:')) {
      const record = JSON.parse(json) as KeyRecord;
      const key = { ...record, expiresAtMs: expiryMsOf(record) };
      update(this.#keysById, key.id, key);
      // When removing an API key, keep its `#keysByHash` entry if that entry now belongs to another key id. This
      // happens when someone edits the keys file and gives an existing key a new id.
      if (present || this.#keysByHash.get(key.hash)?.id === key.id) update(this.#keysByHash, key.hash, key);
    } else if (name.startsWith('plan:')) {
      const { id, limits } = JSON.parse(json) as PlanLimits;
      update(this.#planLimits, id, limits);
    } else if (name.startsWith('revoked:')) {
      const revocation = JSON.parse(json) as Revocation;
      update(this.#revokedUntilMs, name, expiryMsOf(revocation));
      const range = revocation.kind === 'ip' && parseIpRange(revocation.value);
      if (range) this.#rangesUntilMs.set(range, present ? expiryMsOf(revocation) : undefined);
    }
  }
}
