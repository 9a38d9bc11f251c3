import type { Logger } from 'pino';
import { v4 as uuid } from 'uuid';
import type { BudgetMetrics } from './budget-metrics.js';
import type { Books, Ledger, LedgerStatus, Tallies } from './ledger/ledger.js';
import type { Obstacle } from './obstacle.js';
import type { OutageShare } from './outage-share.js';
import type { Tier } from './plans/spending-plan.js';
import { Repeater } from './repeater.js';
import type { BooksReader } from './settlement/books-reader.js';
import type { Payers } from './settlement/payers.js';

interface Parts {
  ledger: Ledger;
  outage?: OutageShare;
  reader: BooksReader;
  payers: Payers;
  metrics: BudgetMetrics;
  /** Called when books that were missing have been read. */
  onRead: () => void;
  logger: Logger;
}

const BEAT_MS = 1000;

/** Reports this replica to the ledger every second, and has the books read from the mirror when they are not whole. */
export class Bookkeeper {
  readonly #replicaId = uuid();
  readonly #reports: Repeater;
  readonly #reads: Repeater;
  #refusals: Tallies = {};
  #books?: Books;
  #ready = false;
  #complaint?: string;

  constructor(private readonly parts: Parts) {
    // The connection has logged why Redis failed.
    this.#reports = new Repeater(
      async () => {
        if ((await this.#report()).books.state !== 'whole' || !this.#ready) this.#reads.nudge();
        return BEAT_MS;
      },
      () => BEAT_MS,
    );
    this.#reads = new Repeater(
      () => this.#read(),
      (error) => this.#complain(error),
    );
    this.#reports.nudge();
  }

  get ready(): boolean {
    return this.#ready;
  }

  /** A refusal must cost next to nothing, so counts reach the ledger with the next report. */
  countRefusal(obstacle: Obstacle, tier: Tier): void {
    const name = `refused:${obstacle.kind}`;
    this.#refusals[name] = (this.#refusals[name] ?? 0n) + 1n;
    this.parts.metrics.refused(obstacle, tier);
  }

  /** A reservation has found the books missing. */
  booksMissing(): void {
    if (this.#books?.state !== 'missing') this.#reports.nudge();
  }

  stop(): void {
    this.#reports.stop();
    this.#reads.stop();
  }

  async #report(): Promise<LedgerStatus> {
    const { ledger, outage, logger } = this.parts;
    const report = (): Promise<LedgerStatus> => {
      const counts = this.#refusals;
      this.#refusals = {};
      return ledger.report(this.#replicaId, counts);
    };
    const status = await (outage ? outage.around(ledger, report) : report());
    if (this.#ready && status.books.sinceMs !== this.#books?.sinceMs) {
      logger.warn("Redis may lack some of this window's spending, which is being read again from the mirror");
    }
    this.#books = status.books;
    return status;
  }

  async #read(): Promise<number> {
    const { payers, reader, onRead } = this.parts;
    await payers.findOperator();
    if (this.#books && (await reader.read(this.#books))) await this.#report();
    if (this.#books && this.#books.state !== 'missing') {
      this.#ready = true;
      this.#complaint = undefined;
      onRead();
    }
    return Infinity;
  }

  #complain(error: unknown): number {
    const { message } = error as Error;
    if (message !== this.#complaint)
      this.parts.logger.warn({ err: error }, "This window's spending cannot be read yet");
    this.#complaint = message;
    return BEAT_MS;
  }
}
