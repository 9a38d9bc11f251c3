import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';

/**
 * Replaces a file's contents atomically, by writing a temporary file and renaming it. If the process crashes, the file
 * has either its old or its new contents. Preserves the file's permissions, and writes to the target of a symlink
 * instead of replacing the link.
 */
export async function writeAtomically(path: string, text: string): Promise<Stats> {
  const target = await realpath(path).catch(() => path);
  const { mode } = await stat(target).catch(() => ({ mode: 0o600 }));
  const tempPath = `${target}.${randomUUID()}.tmp`;
  const file = await open(tempPath, 'wx', 0o600);
  try {
    await file.writeFile(text);
    await file.chmod(mode & 0o777);
    await file.sync();
    const stats = await file.stat();
    await file.close();
    await rename(tempPath, target);
    return stats;
  } catch (error) {
    await file.close();
    await rm(tempPath, { force: true });
    throw error;
  }
}
