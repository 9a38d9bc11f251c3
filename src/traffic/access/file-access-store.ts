import { statSync, type Stats } from 'node:fs';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { KEYS_FILE_VERSION, loadKeysFile, type KeysFile, type KeysFileConfig } from '../../config/keys/keys-file.js';
import { UnavailableError } from '../../rpc/errors.js';
import { recordName, type AccessList } from './access-list.js';
import type { AccessStore, Change, Instance } from './access-store.js';
import { writeAtomically } from './write-atomically.js';

/**
 * How long the file must stay unchanged before it is reloaded. An editor may truncate or move a file while saving it,
 * so reading immediately could find the file empty or missing.
 */
const SETTLE_MS = 200;

const fingerprintOf = ({ ino, size, mtimeMs, mode }: Stats): string => [ino, size, mtimeMs, mode].join();

function recordsOf({ keys, plans, revocations }: KeysFile): Map<string, string> {
  return new Map([
    ...keys.map((key) => [recordName.key(key.id), JSON.stringify(key)] as const),
    ...plans.map((plan) => [recordName.plan(plan.id), JSON.stringify(plan)] as const),
    ...revocations.map((item) => [recordName.revocation(item.kind, item.value), JSON.stringify(item)] as const),
  ]);
}

/** Formats the keys file with one API key, plan limit or revocation per line, which makes it easy to diff and grep. */
function textOf(records: Map<string, string>): string {
  const all = [...records];
  const sections = Object.entries({ keys: 'key:', plans: 'plan:', revocations: 'revoked:' }).map(([title, prefix]) => {
    const lines = all.filter(([name]) => name.startsWith(prefix)).map(([, json]) => `\n    ${json}`);
    return `  "${title}": [${lines.join(',')}${lines.length > 0 ? '\n  ' : ''}]`;
  });
  return `{\n  "version": ${KEYS_FILE_VERSION},\n${sections.join(',\n')}\n}\n`;
}

/**
 * Stores the API keys, plan limits and revocations in API_KEYS_FILE. Operators may also edit the file by hand, and it
 * is reloaded when it changes.
 */
export class FileAccessStore implements AccessStore {
  #loadedFingerprint: string;
  #seen = { fingerprint: '', atMs: 0 };
  #loadError: ConfigError | undefined;
  #writing: Promise<unknown> = Promise.resolve();

  /** Loads the file. Throws ConfigError if the file exists but is unreadable or invalid. */
  constructor(
    private readonly list: AccessList,
    private readonly parts: { config: KeysFileConfig; instance: Instance; logger: Logger },
  ) {
    this.#loadedFingerprint = this.#fingerprint();
    list.replace(recordsOf(loadKeysFile(parts.config)));
  }

  refresh(): Promise<void> {
    const fingerprint = this.#fingerprint();
    if (fingerprint !== this.#seen.fingerprint) this.#seen = { fingerprint, atMs: performance.now() };
    else if (performance.now() - this.#seen.atMs >= SETTLE_MS) this.#reloadIfChanged(fingerprint);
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
    this.#reloadIfChanged(this.#fingerprint());
    // Refuse to write while the file is invalid. An operator may be editing it, and a write would overwrite their
    // changes.
    if (this.#loadError) throw new UnavailableError('relay', `mend the keys file first: ${this.#loadError.message}`);

    const records = new Map(this.list.records);
    const applicable = changes.filter(({ name, expected }) => expected === undefined || records.get(name) === expected);
    if (applicable.some(({ name, json }) => records.get(name) !== json)) {
      for (const { name, json } of applicable) {
        if (json === undefined) records.delete(name);
        else records.set(name, json);
      }
      const path = this.parts.config.API_KEYS_FILE;
      const stats = await writeAtomically(path, textOf(records)).catch((error: unknown) => {
        const { code = 'unknown error' } = error as NodeJS.ErrnoException;
        throw new UnavailableError('relay', `API_KEYS_FILE, ${path}, cannot be written (${code})`, error);
      });
      this.#loadedFingerprint = fingerprintOf(stats);
      this.list.replace(records);
    }
    return applicable.length === changes.length;
  }

  #fingerprint(): string {
    try {
      const stats = statSync(this.parts.config.API_KEYS_FILE, { throwIfNoEntry: false });
      return stats ? fingerprintOf(stats) : 'missing';
    } catch {
      return 'unreadable';
    }
  }

  #reloadIfChanged(fingerprint: string): void {
    if (fingerprint === this.#loadedFingerprint) return;
    this.#loadedFingerprint = fingerprint;
    const { config, logger } = this.parts;
    try {
      this.list.replace(recordsOf(loadKeysFile(config)));
      this.#loadError = undefined;
      logger.info({ file: config.API_KEYS_FILE, keys: this.list.keys.size }, 'Read the keys file');
    } catch (error) {
      this.#loadError = error instanceof ConfigError ? error : new ConfigError([String(error)]);
      logger.error(
        { problems: this.#loadError.problems },
        'The keys file cannot be used, so its last good state holds',
      );
    }
  }
}
