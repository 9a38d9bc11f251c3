import * as fs from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { DayUsage } from './day-usage.js';
import { isDay, type Day } from './days.js';

const EXTENSION = '.jsonl';
/** A file is compacted when it has grown to twice the size that it had after the last compaction, plus this much. */
const COMPACTION_SLACK_BYTES = 64 * 1024;
/** The cache holds a month of parsed files, because any key holder can ask for this month's usage. */
const CACHE_LIMITS = { max: 32, maxSize: 8 * 2 ** 20 };

const isMissing = (error: unknown): boolean => ['ENOENT', 'ENOTDIR'].includes((error as { code?: string }).code ?? '');

function syncFile(path: string): void {
  const descriptor = fs.openSync(path, 'r+');
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/**
 * A folder with one file of usage for each day. Changes are appended as lines. When a file has grown, it is compacted,
 * which replaces all of its lines with their sum. Methods throw if the file system fails.
 */
export class UsageFiles {
  readonly #compactedBytes = new Map<Day, number>();
  readonly #unsynced = new Set<Day>();
  readonly #parsed = new LRUCache<Day, { version: string; usage: DayUsage }>(CACHE_LIMITS);

  constructor(readonly folder: string) {}

  append(day: Day, line: string): void {
    fs.mkdirSync(this.folder, { recursive: true });
    // Start with a line break, so that this line stays readable if a crash has cut the previous one short.
    fs.appendFileSync(this.#pathOf(day), `\n${line}`, { mode: 0o600 });
    this.#unsynced.add(day);
  }

  compactIfGrown(day: Day): void {
    const path = this.#pathOf(day);
    if (fs.statSync(path).size < 2 * (this.#compactedBytes.get(day) ?? 0) + COMPACTION_SLACK_BYTES) return;
    const line = this.readSync(day).toLine();
    const draft = `${path}.${process.pid}.tmp`;
    try {
      fs.writeFileSync(draft, line, { mode: 0o600 });
      syncFile(draft);
      fs.renameSync(draft, path);
    } finally {
      fs.rmSync(draft, { force: true });
    }
    this.#compactedBytes.set(day, line.length);
  }

  /** Forces the appended lines to the disk, so that they survive a power failure. */
  sync(): void {
    for (const day of this.#unsynced) {
      this.#unsynced.delete(day);
      syncFile(this.#pathOf(day));
    }
  }

  readSync(day: Day): DayUsage {
    return new DayUsage().addLines(fs.readFileSync(this.#pathOf(day), 'utf8'));
  }

  /** Returns a day's usage, which is empty if the day has no file. The caller must not change the result. */
  async read(day: Day): Promise<DayUsage> {
    try {
      const { size, mtimeMs } = await stat(this.#pathOf(day));
      const version = `${size} ${mtimeMs}`;
      const cached = this.#parsed.get(day);
      if (cached?.version === version) return cached.usage;
      const usage = new DayUsage().addLines(await readFile(this.#pathOf(day), 'utf8'));
      this.#parsed.set(day, { version, usage }, { size: size + 1 });
      return usage;
    } catch (error) {
      if (isMissing(error)) return new DayUsage();
      throw error;
    }
  }

  deleteBefore(oldestDay: Day): void {
    if (!fs.existsSync(this.folder)) return;
    for (const name of fs.readdirSync(this.folder)) {
      const [day = ''] = name.split(EXTENSION);
      if (!isDay(day) || day >= oldestDay) continue;
      fs.rmSync(join(this.folder, name), { force: true });
      this.#compactedBytes.delete(day);
      this.#unsynced.delete(day);
    }
  }

  #pathOf(day: Day): string {
    return join(this.folder, day + EXTENSION);
  }
}
