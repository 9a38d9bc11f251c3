import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { LocalUsageStore } from '../../usage/local-usage-store.js';
import { fromStored, toStored } from '../stored-json.js';
import type { HoldAnswer, HoldRequest, Settlement } from './ledger.js';
import { MemoryLedger, type SavedLedger } from './memory-ledger.js';

const FORMAT_VERSION = 1;
const SAVE_EVERY_MS = 60_000;

interface Line {
  version?: number;
  ledger?: SavedLedger;
  hold?: HoldRequest;
  release?: [holdId: string, TransactionId];
  /**
   * Marks the last line of a file whose process stopped cleanly. Such a file has every budget hold that its process
   * placed.
   */
  closed?: true;
}

const CLOSED_LINE = `${toStored({ closed: true } satisfies Line)}\n`;

/**
 * Parses a ledger file, skipping damaged lines. A budget hold is written before its transaction is sent, so a line
 * truncated by a crash describes nothing that was sent.
 */
function readLines(path: string): Line[] {
  const lines = fs.readFileSync(path, 'utf8').split('\n').slice(0, -1);
  return lines.flatMap((text) => {
    try {
      return [{ ...(fromStored(text) as Line) }];
    } catch {
      return [];
    }
  });
}

/**
 * The ledger of a relay without Redis: a `MemoryLedger` with a write-ahead log. The file's first line is a snapshot of
 * the ledger. Each later line is a budget hold (a reserved amount), which is appended before its transaction is sent,
 * or the release of a hold. The real fees are not logged, because the next process can read them from the mirror again.
 * Each process writes its own file, so processes can share a folder without locking.
 */
export class FileLedger extends MemoryLedger {
  #path?: string;
  #descriptor?: number;
  #savedAtMs = 0;
  #closed = false;

  constructor(
    windowMs: number,
    private readonly folder: string,
    private readonly runtime: Pick<Runtime, 'clock' | 'logger'>,
    private readonly usage?: LocalUsageStore,
  ) {
    super(windowMs, runtime.clock);
    this.recordFeesIn(usage);
  }

  /**
   * Merges the files that earlier processes left for this network. Returns true if those files are a complete record of
   * recent spending: there is at least one, and each was closed cleanly.
   */
  open(network: string): boolean {
    if (this.#closed) return false;
    let isComplete = false;
    this.#path = join(this.folder, `${network}.${randomUUID()}.jsonl`);
    this.#tryFileOperation(() => {
      fs.mkdirSync(this.folder, { recursive: true });
      const paths = fs
        .readdirSync(this.folder)
        .filter((name) => name.startsWith(`${network}.`) && name.endsWith('.jsonl'))
        .map((name) => join(this.folder, name));
      const files = paths.flatMap((path) => this.#read(path));
      // Leave files with another format version untouched: a newer release wrote them.
      const known = files.filter(({ lines }) => (lines[0]?.version ?? FORMAT_VERSION) === FORMAT_VERSION);
      this.#merge(known.flatMap(({ lines }) => lines));
      // Remove the old files' `closed` markers, which declare them complete. If the save below fails, such as on a full
      // disk, those files remain but lack this process's spending, so the next process must not trust them.
      const closed = known.filter(({ lines }) => lines.at(-1)?.closed);
      for (const { path } of closed) fs.truncateSync(path, fs.statSync(path).size - CLOSED_LINE.length);
      this.#save();
      for (const { path } of known) fs.rmSync(path, { force: true });
      isComplete = paths.length > 0 && closed.length === paths.length;
    });
    return isComplete;
  }

  override async hold(request: HoldRequest): Promise<HoldAnswer> {
    const answer = await super.hold(request);
    if (answer.outcome === 'held') this.#append({ hold: { ...request, openedAtMs: answer.openedAtMs } });
    return answer;
  }

  override async release(holdId: string, transactionId: TransactionId): Promise<void> {
    await super.release(holdId, transactionId);
    this.#append({ release: [holdId, transactionId] });
  }

  override async settle(settlement: Settlement): Promise<boolean[] | undefined> {
    const booked = await super.settle(settlement);
    const due = this.clock.now() >= this.#savedAtMs + SAVE_EVERY_MS;
    if (due || settlement.recoversFromMs !== undefined) this.#tryFileOperation(() => this.#save());
    return booked;
  }

  close(): void {
    this.#tryFileOperation(() => this.#save());
    // Mark the file as complete only if the mirror has been read. Before that, this process knows only what was in the
    // files that it started with, which may have been incomplete.
    if (this.caughtUp) this.#append({ closed: true });
    this.#closeFile();
    [this.#path, this.#closed] = [undefined, true];
  }

  #read(path: string): { path: string; lines: Line[] }[] {
    try {
      return [{ path, lines: readLines(path) }];
    } catch (err) {
      this.runtime.logger.warn({ err, path }, 'A ledger file cannot be read, so its spending is taken from the mirror');
      return [];
    }
  }

  /** Loads the spent amounts from the most up-to-date snapshot, and the budget reservations from all files. */
  #merge(lines: Line[]): void {
    const ledgers = lines.flatMap(({ ledger }) => ledger ?? []);
    ledgers.sort((a, b) => b.checkpoint.readToMs - a.checkpoint.readToMs);
    for (const [index, ledger] of ledgers.entries()) this.load(index === 0 ? ledger : { ...ledger, periods: [] });
    for (const { hold, release } of lines) {
      if (hold) this.place({ ...hold, force: true });
      if (release) void super.release(...release);
    }
  }

  #append(line: Line): void {
    const descriptor = this.#descriptor;
    if (descriptor === undefined) return;
    this.#tryFileOperation(() => {
      // If the file has been deleted, another process started in this folder and merged it as a leftover. Write a new
      // snapshot, because an append to a deleted file would be lost.
      if (fs.fstatSync(descriptor).nlink === 0) this.#save();
      else fs.writeFileSync(descriptor, `${toStored(line)}\n`);
    });
  }

  /** Atomically replaces the file with a fresh snapshot, and keeps it open for appending. */
  #save(): void {
    if (this.#path === undefined) return;
    this.#savedAtMs = this.clock.now();
    // The snapshot says that the usage has all fees up to now, so the usage must reach the disk first.
    this.usage?.sync();
    this.#closeFile();
    const draft = `${this.#path}.tmp`;
    this.#descriptor = fs.openSync(draft, 'w', 0o600);
    fs.writeFileSync(this.#descriptor, `${toStored({ version: FORMAT_VERSION, ledger: this.save() })}\n`);
    fs.fsyncSync(this.#descriptor);
    fs.renameSync(draft, this.#path);
  }

  #closeFile(): void {
    if (this.#descriptor !== undefined) fs.closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  /** Runs a file operation. On failure, logs a warning and stops appending until the next snapshot reopens the file. */
  #tryFileOperation(write: () => void): void {
    try {
      write();
    } catch (err) {
      this.#closeFile();
      this.runtime.logger.warn(
        { err, folder: this.folder },
        'The ledger cannot be kept in HBAR_LEDGER_DIR, so a restart has to read the total from the mirror, and forgets what each plan has spent',
      );
    }
  }
}
