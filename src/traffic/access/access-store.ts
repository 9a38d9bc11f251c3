import { hash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Config } from '../../config/load-config.js';
import { version } from '../../config/version.js';
import type { Clock } from '../../telemetry/runtime.js';

export interface Change {
  name: string;
  /** Absent to remove the record. */
  json?: string;
  /** Skips the change unless the record is still this. */
  expected?: string;
}

export interface Instance {
  id: string;
  host: string;
  version: string;
  /** Equal on replicas with equal settings. Secrets are no part of it. */
  settingsHash: string;
  startedAt: string;
}

/** Where keys and revocations are kept. A store fills the AccessList that it was given. */
export interface AccessStore {
  /** Brings the list up to date. If that fails it throws, and the list stays as it was. */
  refresh(): Promise<void>;
  /** False if a change was skipped. The list shows the result by the time it resolves. Safe to repeat. */
  write(changes: Change[]): Promise<boolean>;
  /** The live replicas, and whether each has seen the last change of the named record. */
  instances(name?: string): Promise<{ instance: Instance; knows: boolean }[]>;
  close(): Promise<void>;
}

export function thisInstance({ shown }: Config, clock: Clock): Instance {
  // Replicas on one machine differ in where they listen.
  const settings = Object.entries(shown).filter(([name]) => !/_(HOST|PORT)$/.test(name));
  return {
    id: randomUUID(),
    host: hostname(),
    version,
    settingsHash: hash('sha256', JSON.stringify(settings), 'hex').slice(0, 16),
    startedAt: new Date(clock.now()).toISOString(),
  };
}
