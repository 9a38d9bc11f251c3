import { statSync, type Stats } from 'node:fs';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { KEYS_FILE_VERSION, loadKeysFile, type KeysFile, type KeysFileConfig } from '../../config/keys/keys-file.js';
import { UnavailableError } from '../../rpc/errors.js';
import { recordName, type AccessList } from './access-list.js';
import type { AccessStore, Change, Instance } from './access-store.js';
import { writeAtomically } from './write-atomically.js';

/** An editor empties or moves a file while it saves it, so a change is read only once it has stood this long. */
const SETTLE_MS = 200;

const stampOf = ({ ino, size, mtimeMs, mode }: Stats): string => [ino, size, mtimeMs, mode].join();

function recordsOf({ keys, plans, revocations }: KeysFile): Map<string, string> {
  return new Map([
    ...keys.map((key) => [recordName.key(key.id), JSON.stringify(key)] as const),
    ...plans.map((plan) => [recordName.plan(plan.id), JSON.stringify(plan)] as const),
    ...revocations.map((item) => [recordName.revocation(item.kind, item.value), JSON.stringify(item)] as const),
  ]);
}

/** One record a line, which suits diff and grep. */
function textOf(records: Map<string, string>): string {
  const all = [...records];
  const sections = Object.entries({ keys: 'key:', plans: 'plan:', revocations: 'revoked:' }).map(([title, prefix]) => {
    const lines = all.filter(([name]) => name.startsWith(prefix)).map(([, json]) => `\n    ${json}`);
    return `  "${title}": [${lines.join(',')}${lines.length > 0 ? '\n  ' : ''}]`;
  });
  return `{\n  "version": ${KEYS_FILE_VERSION},\n${sections.join(',\n')}\n}\n`;
}

/** Keeps the list in a file that operators may edit too. */
export class FileAccessStore implements AccessStore {
  #readStamp: string;
  #seen = { stamp: '', atMs: 0 };
  #problem: ConfigError | undefined;
  #writing: Promise<unknown> = Promise.resolve();

  /** Throws a ConfigError if the file is there and cannot be used. */
  constructor(
    private readonly list: AccessList,
    private readonly parts: { config: KeysFileConfig; instance: Instance; logger: Logger },
  ) {
    this.#readStamp = this.#stamp();
    list.replace(recordsOf(loadKeysFile(parts.config)));
  }

  refresh(): Promise<void> {
    const stamp = this.#stamp();
    if (stamp !== this.#seen.stamp) this.#seen = { stamp, atMs: performance.now() };
    else if (performance.now() - this.#seen.atMs >= SETTLE_MS) this.#read(stamp);
    return Promise.resolve();
  }

  write(changes: Change[]): Promise<boolean> {
    const written = this.#writing.then(() => this.#write(changes));
    this.#writing = written.catch(() => undefined);
    return written;
  }

  instances(): Promise<{ instance: Instance; knows: boolean }[]> {
    return Promise.resolve([{ instance: this.parts.instance, knows: true }]);
  }

  async close(): Promise<void> {
    await this.#writing;
  }

  async #write(changes: Change[]): Promise<boolean> {
    this.#read(this.#stamp());
    // Writing now would throw away what the operator is in the middle of.
    if (this.#problem) throw new UnavailableError('relay', `mend the keys file first: ${this.#problem.message}`);

    const records = new Map(this.list.records);
    const due = changes.filter(({ name, expected }) => expected === undefined || records.get(name) === expected);
    if (due.some(({ name, json }) => records.get(name) !== json)) {
      for (const { name, json } of due) {
        if (json === undefined) records.delete(name);
        else records.set(name, json);
      }
      const path = this.parts.config.API_KEYS_FILE;
      const stats = await writeAtomically(path, textOf(records)).catch((error: unknown) => {
        const { code = 'unknown error' } = error as NodeJS.ErrnoException;
        throw new UnavailableError('relay', `API_KEYS_FILE, ${path}, cannot be written (${code})`, error);
      });
      this.#readStamp = stampOf(stats);
      this.list.replace(records);
    }
    return due.length === changes.length;
  }

  #stamp(): string {
    try {
      const stats = statSync(this.parts.config.API_KEYS_FILE, { throwIfNoEntry: false });
      return stats ? stampOf(stats) : 'missing';
    } catch {
      return 'unreadable';
    }
  }

  #read(stamp: string): void {
    if (stamp === this.#readStamp) return;
    this.#readStamp = stamp;
    const { config, logger } = this.parts;
    try {
      this.list.replace(recordsOf(loadKeysFile(config)));
      this.#problem = undefined;
      logger.info({ file: config.API_KEYS_FILE, keys: this.list.keys.size }, 'Read the keys file');
    } catch (error) {
      this.#problem = error instanceof ConfigError ? error : new ConfigError([String(error)]);
      logger.error({ problems: this.#problem.problems }, 'The keys file cannot be used, so its last good state holds');
    }
  }
}
