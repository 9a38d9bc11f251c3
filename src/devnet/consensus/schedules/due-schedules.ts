// This folder runs schedules, which are stored transactions that run later. `src/engine/schedules` has the rules for
// creating and signing them. This file runs those that wait for their expiry time, and `../dispatch.ts` runs the others
// after their last signature. Both get the transaction to run from `scheduled-envelope.ts`.

import { setImmediate as nextTask } from 'node:timers/promises';
import type { Engine } from '../../../engine/engine.js';
import { NANOS_PER_SECOND } from '../../../engine/formats/encoding.js';
import type { Schedule } from '../../../engine/state/schedule.js';
import type { EvmScheduler } from '../../evm-scheduler.js';
import type { Ledger } from '../../ledger/ledger.js';
import { ExpiryQueue } from './expiry-queue.js';

/** How long to wait before trying again, after a fork has failed to fetch the state that a schedule needs. */
const RETRY_MS = 2000;
/**
 * After a jump of the clock, this many schedules run at their own times. Any others run late, at the current time, as
 * they would on Hedera after an outage. Without this limit, a call that schedules itself every second would keep the
 * node busy for days after a jump of one year.
 */
const MAX_RUNS_IN_THE_PAST = 1000;

/** Runs a schedule's transaction, and records it at the consensus time `time` or as soon after that as possible. */
type RunSchedule = (schedule: Schedule, time: bigint, engine: Engine) => Promise<unknown>;

/**
 * Runs the schedules that wait for their expiry time, when that time has come. If the clock has jumped, each one still
 * runs at its own time, in a block with that timestamp. So a call that schedules itself every hour runs 24 times when
 * the clock moves on by a day.
 */
export class DueSchedules {
  readonly #queue: ExpiryQueue;
  #running?: Promise<void>;
  #cancelAlarm?: () => void;

  constructor(
    private readonly ledger: Ledger,
    private readonly scheduler: EvmScheduler,
    private readonly runSchedule: RunSchedule,
  ) {
    this.#queue = new ExpiryQueue(ledger.state);
    ledger.clock.onChange = () => this.setAlarm();
  }

  /** Whether a schedule's time has come, and the schedule has not run yet. */
  get anyDue(): boolean {
    return this.#nextDue() !== undefined;
  }

  /** Whether a call to `run` is in progress. */
  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  /** Runs every schedule that is due. Does nothing, and mines no block, if none is. */
  async run(): Promise<void> {
    while (this.anyDue) {
      // Keep the block timer from mining an empty block before the job starts. That block would have the current time,
      // and the schedules could then no longer run at their own, earlier times.
      this.ledger.blocks.busy = true;
      this.#running ??= this.scheduler
        .exclusively((engine) => this.runOn(engine))
        .finally(() => (this.#running = undefined));
      await this.#running;
    }
    this.setAlarm();
  }

  /** Like `run`, for a caller that is already inside `EvmScheduler.exclusively`. */
  async runOn(engine: Engine): Promise<void> {
    const { blocks, clock } = this.ledger;
    let runs = 0;
    for (let schedule = this.#nextDue(); schedule; schedule = this.#nextDue()) {
      const time = runs++ < MAX_RUNS_IN_THE_PAST ? schedule.expirySeconds * NANOS_PER_SECOND : clock.nanos();
      // Contracts see the block's start time as `block.timestamp`. If the open block started before the schedule's
      // time, close it, so that the schedule gets a new block.
      if (blocks.upcoming().from < time) this.#closeBlock();
      // A paused clock holds the timestamp that a developer chose for their next block. Mining resumes the clock, so
      // pause the clock again afterwards.
      const pausedAtMs = clock.paused ? clock.now() : undefined;
      await this.runSchedule(schedule, time, engine);
      if (pausedAtMs !== undefined) clock.set(pausedAtMs, { paused: true });
      if (this.#queue.first?.expirySeconds !== schedule.expirySeconds) this.#closeBlock();
      // A long chain of calls must not keep the node from answering queries.
      await nextTask();
    }
  }

  /** Arranges for the next schedule to run on time, even if no transaction arrives. Call this after any change. */
  setAlarm(minimumMs = 0): void {
    const { clock } = this.ledger;
    this.#cancelAlarm?.();
    const next = this.#queue.first;
    if (!next || clock.paused || clock.stopped) return;
    const delayMs = Math.max(Number(next.expirySeconds) * 1000 - clock.now(), minimumMs);
    this.#cancelAlarm = clock.after(delayMs, () => {
      this.run().catch((error: unknown) => {
        process.emitWarning(error instanceof Error ? error : String(error));
        this.setAlarm(RETRY_MS);
      });
    });
  }

  #nextDue(): Schedule | undefined {
    const next = this.ledger.clock.stopped ? undefined : this.#queue.first;
    return next && next.expirySeconds * NANOS_PER_SECOND <= this.ledger.blocks.preview().time ? next : undefined;
  }

  /** Closes the open block, if there is one, unless a test or the miner is holding it open. */
  #closeBlock(): void {
    const { blocks } = this.ledger;
    if (!blocks.held) blocks.release();
  }
}
