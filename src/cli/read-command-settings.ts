import type { Command } from 'commander';
import type { Environment } from '../config/load-config.js';
import { readEnvironment } from '../config/env/read-environment.js';

/**
 * Collects a command's settings, for `loadConfig` or `createRelay`. `flags` override environment variables, which
 * override the settings file (the one given with `-c`, or else .env).
 */
export function readCommandSettings(command: Command, flags: Record<string, string | undefined> = {}): Environment {
  const given = Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined));
  return readEnvironment({ ...process.env, ...given }, command.optsWithGlobals<{ config?: string }>().config);
}
