import { clearTimeout, setTimeout } from 'node:timers';
import { min, NANOS_PER_MS } from '../../engine/formats/encoding.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Alarm {
  dueMs: number;
  fire: () => void;
  timer?: NodeJS.Timeout;
}

/**
 * The network's clock: real time plus an offset. Advancing the clock also makes the callbacks scheduled with `after`
 * fire that much sooner.
 */
export class Clock {
  /** Called after the clock has been set, paused or resumed. */
  onChange?: () => void;
  stopped = false;
  #offsetMs = 0;
  #pausedAtMs?: number;
  /** Whether `set` has been called, which only a development node does. */
  #wasSet = false;
  readonly #alarms = new Set<Alarm>();

  now(): number {
    return this.#pausedAtMs ?? Date.now() + this.#offsetMs;
  }

  nanos(): bigint {
    return BigInt(this.now()) * NANOS_PER_MS;
  }

  /**
   * Returns the time against which to check whether a transaction has expired: normally `nanos`, this clock's time. But
   * the Hedera SDK dates transactions by the real clock. So if a developer has set this clock ahead, this returns the
   * real time. Otherwise every transaction from the SDK would count as expired.
   */
  forExpiry(nanos = this.nanos()): bigint {
    return this.#wasSet ? min(nanos, BigInt(Date.now()) * NANOS_PER_MS) : nanos;
  }

  /** Calls `fire` after `ms` milliseconds on this clock. Returns a function that cancels the call. */
  after(ms: number, fire: () => void): () => void {
    const alarm: Alarm = { dueMs: this.now() + ms, fire };
    this.#alarms.add(alarm);
    this.#schedule(alarm, ms);
    return () => {
      clearTimeout(alarm.timer);
      this.#alarms.delete(alarm);
    };
  }

  advance(ms: number): void {
    if (!Number.isFinite(ms) || ms < 0) throw new RangeError(`The clock only moves forward, not by ${ms} ms`);
    this.#offsetMs += Math.round(ms);
    const now = this.now();
    for (const alarm of [...this.#alarms].sort((a, b) => a.dueMs - b.dueMs)) this.#schedule(alarm, alarm.dueMs - now);
  }

  get paused(): boolean {
    return this.#pausedAtMs !== undefined;
  }

  /**
   * Sets the clock to any time, past or future. With `paused`, the clock stays at that time until `resume` is called.
   * Callbacks scheduled with `after` are not rescheduled: they still fire after their original real-time delay.
   */
  set(ms: number, { paused = false } = {}): void {
    this.#wasSet = true;
    this.#offsetMs = ms - Date.now();
    this.#pausedAtMs = paused ? ms : undefined;
    this.onChange?.();
  }

  resume(): void {
    if (this.#pausedAtMs !== undefined) this.set(this.#pausedAtMs);
  }

  stop(): void {
    this.stopped = true;
    for (const alarm of this.#alarms) clearTimeout(alarm.timer);
    this.#alarms.clear();
  }

  #schedule(alarm: Alarm, ms: number): void {
    clearTimeout(alarm.timer);
    const fire = (): void => {
      this.#alarms.delete(alarm);
      alarm.fire();
    };
    alarm.timer = setTimeout(fire, Math.min(Math.max(ms, 0), LONGEST_TIMER_MS));
  }
}
