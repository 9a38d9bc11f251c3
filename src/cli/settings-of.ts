import type { Command } from 'commander';
import type { Environment } from '../config/load-config.js';
import { readEnvironment } from '../config/env/read-environment.js';

/** The settings of this run, for `loadConfig` or `createRelay`: flags over the environment over the file of `-c`, or .env. */
export function settingsOf(command: Command, flags: Record<string, string | undefined> = {}): Environment {
  const given = Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined));
  return readEnvironment({ ...process.env, ...given }, command.optsWithGlobals<{ config?: string }>().config);
}
