import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import { ConfigError } from '../../src/config/config-error.js';
import { loadConfig } from '../../src/config/load-config.js';
import { readEnvironment } from '../../src/config/env/read-environment.js';

/** A new folder with these files in it. */
export function folderWith(files = {}) {
  const path = mkdtempSync(join(tmpdir(), 'hbar-relay-settings-'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content);
  return { path, file: (name) => join(path, name), close: () => rmSync(path, { recursive: true, force: true }) };
}

/** The configuration from a .env with this content, under these variables. Messages call the file `.env`. */
export function fromFile(content, variables = {}) {
  const folder = folderWith({ '.env': content });
  const short = (messages) => messages.map((message) => message.replace(folder.path + sep, ''));
  try {
    const config = loadConfig(readEnvironment(variables, folder.file('.env')));
    return { ...config, warnings: short(config.warnings) };
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(short(error.problems)) : error;
  } finally {
    folder.close();
  }
}

/** The problems of the ConfigError that `load` throws; none if it throws nothing. */
export function problemsOf(load) {
  try {
    load();
    return [];
  } catch (error) {
    if (error instanceof ConfigError) return error.problems;
    throw error;
  }
}
