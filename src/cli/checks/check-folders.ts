import { randomUUID } from 'node:crypto';
import { mkdir, readdir, realpath, rm, rmdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Config } from '../../config/load-config.js';
import { hasAdminKey } from '../../config/settings/admin.js';
import { writeAtomically } from '../../traffic/access/write-atomically.js';
import { failed, findingsFor, ok, type Finding, type Verdict } from './finding.js';

/** Writes a temporary file in the way that the relay saves its own files: write, sync and rename. Then deletes it. */
async function tryWriting(folder: string): Promise<void> {
  const path = join(folder, `check-${randomUUID()}.tmp`);
  await writeAtomically(path, 'Written by hbar-relay check. This file can be deleted.\n');
  await rm(path);
}

/** Like the ledger, creates the folder if it is missing, lists it and writes to it. */
async function tryLedgerFolder(folder: string): Promise<void> {
  const firstCreated = await mkdir(folder, { recursive: true });
  try {
    await readdir(folder);
    await tryWriting(folder);
  } finally {
    // Remove the folders that were just created. If the check runs as root, the relay's user could not write to them.
    // `rmdir` leaves a folder alone if a relay has meanwhile started using it.
    for (let path = folder; firstCreated && path.startsWith(firstCreated); path = dirname(path)) {
      await rmdir(path).catch(() => undefined);
    }
  }
}

async function verdictOf(attempt: Promise<void>, folder: string, setting: string, contents: string): Promise<Verdict> {
  try {
    await attempt;
    return ok(`${folder} is writable, for ${contents}`);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    const remedy = `make it a folder that the relay's user can write to, or change ${setting}`;
    return failed(`${folder} is not writable (${code}), so ${contents} cannot be saved; ${remedy}`);
  }
}

/** Checks that the relay can write its files. With Redis it writes none. */
export async function checkFolders(config: Config): Promise<Finding[]> {
  if (config.REDIS_ENABLED) return [];
  const verdicts: Verdict[] = [];
  if (!config.READ_ONLY && config.HBAR_LEDGER_DIR !== 'off' && config.HEDERA_NETWORK !== 'devnet') {
    const folder = resolve(config.HBAR_LEDGER_DIR);
    verdicts.push(await verdictOf(tryLedgerFolder(folder), folder, 'HBAR_LEDGER_DIR', 'the record of spending'));
  }
  // Only the admin API changes the keys file. It replaces the file and keeps its audit log beside it, so it needs to
  // write to the file's folder.
  if (hasAdminKey(config)) {
    const folder = dirname(await realpath(config.API_KEYS_FILE).catch(() => resolve(config.API_KEYS_FILE)));
    verdicts.push(await verdictOf(tryWriting(folder), folder, 'API_KEYS_FILE', 'API keys and revocations'));
  }
  return findingsFor('folder', verdicts);
}
