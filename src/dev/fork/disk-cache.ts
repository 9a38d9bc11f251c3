import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/**
 * A key-value cache in a folder, with one file for each entry. Several processes can share the folder.
 *
 * A file holds a checksum on its first line, and then the value. The checksum covers the key too, so a file that was
 * truncated, edited or copied over another one counts as a missing entry.
 */
export class DiskCache {
  constructor(
    private readonly folder: string,
    private readonly warn: (message: string) => void,
    private readonly warning = { isShown: false },
  ) {}

  /** Returns a separate cache inside this one's folder. If neither cache can be written, only one warning is shown. */
  subfolder(name: string): DiskCache {
    return new DiskCache(join(this.folder, name), this.warn, this.warning);
  }

  async get(key: string): Promise<string | undefined> {
    const text = await readFile(this.#pathOf(key), 'utf8').catch(() => '');
    const end = text.indexOf('\n');
    const value = text.slice(end + 1);
    return text.slice(0, end) === checksumOf(key, value) ? value : undefined;
  }

  /** Never rejects, because a fork also works without its cache. The first failure to write gives a warning. */
  async set(key: string, value: string): Promise<void> {
    const path = this.#pathOf(key);
    const tempPath = `${path}.${randomUUID()}.tmp`;
    try {
      await mkdir(this.folder, { recursive: true });
      // The rename is atomic, so no reader sees half a file. Flushing the file to disk first would be slow, and the
      // checksum already detects a file that a power failure has cut short.
      await writeFile(tempPath, `${checksumOf(key, value)}\n${value}`);
      await rename(tempPath, path);
    } catch (error) {
      await rm(tempPath, { force: true }).catch(() => undefined);
      const code = (error as NodeJS.ErrnoException).code ?? String(error);
      if (!this.warning.isShown) this.warn(`The fork's cache in ${this.folder} cannot be written (${code})`);
      this.warning.isShown = true;
    }
  }

  async clear(): Promise<void> {
    await rm(this.folder, { recursive: true, force: true }).catch(() => undefined);
  }

  #pathOf(key: string): string {
    return join(this.folder, sha256(key));
  }
}

function checksumOf(key: string, value: string): string {
  return sha256(`${sha256(key)}${value}`);
}
