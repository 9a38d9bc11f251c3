import type { Command } from 'commander';
import type { Environment } from '../config/load-config.js';
import { readEnvironment } from '../config/env/read-environment.js';

/** The settings of this run, for `loadConfig` or `createRelay`: the environment over the file of `-c`, or .env. */
export function settingsOf(command: Command): Environment {
  return readEnvironment(process.env, command.optsWithGlobals<{ config?: string }>().config);
}
