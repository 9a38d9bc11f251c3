import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Runtime } from '../../telemetry/runtime.js';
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
  /** The last line of a file whose process stopped cleanly. Such a file has every hold that its process placed. */
  closed?: true;
}

const CLOSED_LINE = `${toStored({ closed: true } satisfies Line)}\n`;

/** A line that a crash cut short was never acted on, and is left out. */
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
 * The ledger of a relay without Redis. Its file has the whole ledger on the first line, and after that each hold,
 * written before its transaction leaves. Settlements need no line: a successor reads them from the mirror again. Each
 * process writes a file of its own, so two in one folder need no lock.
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
  ) {
    super(windowMs, runtime.clock);
  }

  /**
   * Merges the files that earlier processes left for this network. Returns true if those files are a complete record of
   * recent spending: there is at least one, and each was closed cleanly.
   */
  open(network: string): boolean {
    if (this.#closed) return false;
    let isComplete = false;
    this.#path = join(this.folder, `${network}.${randomUUID()}.jsonl`);
    this.#unlessFailing(() => {
      fs.mkdirSync(this.folder, { recursive: true });
      const paths = fs
        .readdirSync(this.folder)
        .filter((name) => name.startsWith(`${network}.`) && name.endsWith('.jsonl'))
        .map((name) => join(this.folder, name));
      const files = paths.flatMap((path) => this.#read(path));
      // A later release's file is not ours to replace.
      const known = files.filter(({ lines }) => (lines[0]?.version ?? FORMAT_VERSION) === FORMAT_VERSION);
      this.#merge(known.flatMap(({ lines }) => lines));
      // Remove the marks first. If the disk is full, the old files stay, and will lack what this process spends.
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
    if (due || settlement.recoversFromMs !== undefined) this.#unlessFailing(() => this.#save());
    return booked;
  }

  close(): void {
    this.#unlessFailing(() => this.#save());
    // A process that stops before it has read the mirror knows no more than the files that it started with.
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

  /** What was spent comes from the ledger that has read furthest, and the holds come from all. */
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
    this.#unlessFailing(() => {
      // Another process has started in this folder, and has taken the file for its predecessor's.
      if (fs.fstatSync(descriptor).nlink === 0) this.#save();
      else fs.writeFileSync(descriptor, `${toStored(line)}\n`);
    });
  }

  #save(): void {
    if (this.#path === undefined) return;
    this.#savedAtMs = this.clock.now();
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

  /** The next save tries again. */
  #unlessFailing(write: () => void): void {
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
