import { hash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Config } from '../../config/load-config.js';
import { version } from '../../config/version.js';
import type { Clock } from '../../telemetry/runtime.js';

export interface Change {
  name: string;
  /** The new JSON of the API key, plan limit or revocation. Omit it to remove that record. */
  json?: string;
  /** If set, the change is applied only if the record's current JSON equals this value (compare-and-set). */
  expected?: string;
}

/** Describes a running replica of the relay. */
export interface Instance {
  id: string;
  host: string;
  version: string;
  /** A hash of the replica's settings, excluding secrets. Replicas with the same settings have the same hash. */
  settingsHash: string;
  startedAt: string;
}

/**
 * Persistent storage for API keys, plan limits and revocations. A store loads them into the AccessList passed to it.
 */
export interface AccessStore {
  /** Loads the latest changes into the in-memory AccessList. On failure, throws and leaves the AccessList as it was. */
  refresh(): Promise<void>;
  /**
   * Applies the changes. Returns false if any change was skipped because the stored JSON differed from the change's
   * `expected` value. The in-memory AccessList is up to date by the time the promise resolves. Idempotent.
   */
  write(changes: Change[]): Promise<boolean>;
  /**
   * Lists the running replicas. `knows` says whether a replica has seen the latest change to the API key, plan limit or
   * revocation that is stored under `name`.
   */
  instances(name?: string): Promise<{ instance: Instance; knows: boolean }[]>;
  close(): Promise<void>;
}

export function thisInstance({ shown }: Config, clock: Clock): Instance {
  // Leave hosts and ports out of the settings hash. Replicas on one machine must listen on different ports, and would
  // otherwise be reported as having different settings.
  const settings = Object.entries(shown).filter(([name]) => !/_(HOST|PORT)$/.test(name));
  return {
    id: randomUUID(),
    host: hostname(),
    version,
    settingsHash: hash('sha256', JSON.stringify(settings), 'hex').slice(0, 16),
    startedAt: new Date(clock.now()).toISOString(),
  };
}
