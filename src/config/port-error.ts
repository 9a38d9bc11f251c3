import { ConfigError } from './config-error.js';

/** A port that a setting names cannot be had. */
export class PortError extends ConfigError {
  /** Then the setting may well be right, and a later start may succeed. */
  readonly inUse: boolean;

  constructor(setting: string, address: string, { code = 'unknown error' }: NodeJS.ErrnoException) {
    const inUse = code === 'EADDRINUSE';
    super([`${setting}: cannot listen on ${address} (${inUse ? 'it is in use' : code})`]);
    this.inUse = inUse;
  }
}
