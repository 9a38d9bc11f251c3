import { execFile } from 'node:child_process';
import { lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parse } from 'yaml';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const read = (path) => readFileSync(join(root, path), 'utf8');

export const readYaml = (path) => parse(read(path), { merge: true });

/** Adds up the lengths of the files in a folder. Unlike disk usage, the result is the same on every file system. */
export function megabytesIn(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.reduce((sum, { parentPath, name }) => sum + lstatSync(join(parentPath, name)).size, 0) / 1e6;
}

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'hbar-relay-deploy-'));
  return { path, close: () => rmSync(path, { recursive: true, force: true }) };
}

/** Runs a command and returns its stdout. On failure the error also includes stdout, where compilers print errors. */
export async function run(command, args, options = {}) {
  try {
    return (await promisify(execFile)(command, args, { cwd: root, ...options })).stdout;
  } catch (error) {
    error.message += error.stdout ?? '';
    throw error;
  }
}
