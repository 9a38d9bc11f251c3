import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';

/** Leaves the old text or the new, whenever the process dies. Keeps the file's mode, and a link that leads to it. */
export async function writeAtomically(path: string, text: string): Promise<Stats> {
  const target = await realpath(path).catch(() => path);
  const { mode } = await stat(target).catch(() => ({ mode: 0o600 }));
  const draft = `${target}.${randomUUID()}.tmp`;
  const file = await open(draft, 'wx', 0o600);
  try {
    await file.writeFile(text);
    await file.chmod(mode & 0o777);
    await file.sync();
    const stats = await file.stat();
    await file.close();
    await rename(draft, target);
    return stats;
  } catch (error) {
    await file.close();
    await rm(draft, { force: true });
    throw error;
  }
}
