import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parse } from 'yaml';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const read = (path) => readFileSync(join(root, path), 'utf8');

export const readYaml = (path) => parse(read(path), { merge: true });

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'hbar-relay-deploy-'));
  return { path, close: () => rmSync(path, { recursive: true, force: true }) };
}

/** Gives what the command printed. A failure's message holds both streams, since compilers complain on stdout. */
export async function run(command, args, options = {}) {
  try {
    return (await promisify(execFile)(command, args, { cwd: root, ...options })).stdout;
  } catch (error) {
    error.message += error.stdout ?? '';
    throw error;
  }
}
