import { ConfigError } from './config-error.js';

/** Thrown when a server cannot listen on the port that a setting specifies. */
export class PortError extends ConfigError {
  /** True if the port is already in use. In that case the setting may be correct, and a later start may succeed. */
  readonly inUse: boolean;
  /** The name of the setting that specifies the port, such as SERVER_PORT. */
  readonly setting: string;

  constructor(setting: string, address: string, { code = 'unknown error' }: NodeJS.ErrnoException) {
    const inUse = code === 'EADDRINUSE';
    super([`${setting}: cannot listen on ${address} (${inUse ? 'it is in use' : code})`]);
    this.inUse = inUse;
    this.setting = setting;
  }
}
