import { open, readFile, realpath, stat } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { UnavailableError } from '../../rpc/errors.js';
import { writeAtomically } from '../../traffic/access/write-atomically.js';
import { isObject } from '../../values/is-object.js';
import { toJson } from '../http/reply.js';
import { MAX_AUDIT_ENTRIES, type AuditEntry, type AuditStore } from './audit-store.js';

/** How many lines are parsed before yielding to the event loop. */
const LINES_PER_YIELD = 500;
/** The file is rewritten without its outdated lines when it has this many lines for each entry that it may keep. */
const MAX_LINES_PER_ENTRY = 3;

/** The parsed state of the file. */
interface Contents {
  /** The latest line of each entry by its `entryId`, oldest first. */
  lines: Map<string, string>;
  lineCount: number;
  /** True if the last line has no line break, as after a crash in the middle of a write. */
  isCutShort: boolean;
  /** The file's inode and size, which show whether another program has changed it since. */
  fingerprint: string;
}

/** Returns the path of the audit log, which is beside the keys file: `api-keys.audit.jsonl` for `api-keys.json`. */
async function auditFileOf(keysFile: string): Promise<string> {
  const target = await realpath(keysFile).catch(() => keysFile);
  return `${target.replace(/\.json$/i, '')}.audit.jsonl`;
}

const fingerprintOf = ({ ino, size }: { ino: number; size: number }): string => `${ino} ${size}`;

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/**
 * Keeps the audit log in a file, with one JSON object on each line. Writes only append, so a crash cannot damage
 * earlier entries. A line replaces any earlier line with the same `entryId`, or removes it if it has `removed`.
 */
export class FileAuditStore implements AuditStore {
  #contents: Contents | undefined;
  #busy: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly keysFile: string,
    private readonly maxEntries = MAX_AUDIT_ENTRIES,
  ) {}

  /** An entry has the same `entryId` as the one that it replaces, so the file does not need the replaced entry. */
  add(entry: AuditEntry): Promise<void> {
    return this.#inTurn('written', (path, contents) => this.#append(path, contents, toJson(entry)));
  }

  remove({ entryId }: AuditEntry): Promise<void> {
    return this.#inTurn('written', (path, contents) =>
      this.#append(path, contents, toJson({ entryId, removed: true })),
    );
  }

  read({ offset, limit }: { offset: number; limit: number }): ReturnType<AuditStore['read']> {
    return this.#inTurn('read', (_, { lines }) => {
      const page = [...lines.values()].reverse().slice(offset, offset + limit);
      return Promise.resolve({ total: lines.size, entries: page.map((line) => JSON.parse(line) as AuditEntry) });
    });
  }

  /** Runs `work` on the file's current contents, after all earlier work has finished. */
  #inTurn<T>(verb: 'read' | 'written', work: (path: string, contents: Contents) => Promise<T>): Promise<T> {
    const result = this.#busy.then(async () => {
      const path = await auditFileOf(this.keysFile);
      try {
        return await work(path, await this.#load(path));
      } catch (error) {
        this.#contents = undefined;
        const { code = 'unknown error' } = error as NodeJS.ErrnoException;
        const problem = `the audit log beside API_KEYS_FILE, ${path}, cannot be ${verb} (${code})`;
        throw new UnavailableError('relay', problem, error);
      }
    });
    this.#busy = result.catch(() => undefined);
    return result;
  }

  /** Returns the file's contents. Parses the file only if it has changed, for example because an operator moved it. */
  async #load(path: string): Promise<Contents> {
    const stats = await stat(path).catch((error: unknown) => {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    });
    const fingerprint = stats ? fingerprintOf(stats) : 'missing';
    if (this.#contents?.fingerprint === fingerprint) return this.#contents;

    const lines = stats ? (await readFile(path, 'utf8')).replace(/^\uFEFF/, '').split('\n') : [''];
    const contents: Contents = { lines: new Map(), lineCount: 0, isCutShort: lines.at(-1) !== '', fingerprint };
    for (const [index, line] of lines.entries()) {
      if (index % LINES_PER_YIELD === 0) await nextTurn();
      if (line !== '') this.#apply(contents, line);
    }
    return (this.#contents = contents);
  }

  /** Applies one line of the file to `contents`. Skips a damaged line, so that the other entries stay readable. */
  #apply(contents: Contents, line: string): void {
    const { lines } = contents;
    contents.lineCount++;
    const parsed = parseLine(line);
    if (!isObject(parsed) || typeof parsed.entryId !== 'string') return;
    lines.delete(parsed.entryId);
    if (parsed.removed !== true) lines.set(parsed.entryId, line);
    if (lines.size <= this.maxEntries) return;
    const [oldestId = ''] = lines.keys();
    lines.delete(oldestId);
  }

  async #append(path: string, contents: Contents, line: string): Promise<void> {
    this.#apply(contents, line);
    if (contents.lineCount > this.maxEntries * MAX_LINES_PER_ENTRY) {
      const text = [...contents.lines.values()].map((kept) => `${kept}\n`).join('');
      contents.fingerprint = fingerprintOf(await writeAtomically(path, text));
      contents.lineCount = contents.lines.size;
    } else {
      const file = await open(path, 'a', 0o600);
      try {
        await file.appendFile(`${contents.isCutShort ? '\n' : ''}${line}\n`);
        await file.datasync();
        contents.fingerprint = fingerprintOf(await file.stat());
      } finally {
        await file.close();
      }
    }
    contents.isCutShort = false;
  }
}
