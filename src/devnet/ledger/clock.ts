import { clearTimeout, setTimeout } from 'node:timers';
import { NANOS_PER_MS } from './encoding.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Alarm {
  dueMs: number;
  ring: () => void;
  timer?: NodeJS.Timeout;
}

/** Real time plus an offset, with alarms that follow the offset. */
export class Clock {
  #offsetMs = 0;
  #pausedAtMs?: number;
  readonly #alarms = new Set<Alarm>();

  now(): number {
    return this.#pausedAtMs ?? Date.now() + this.#offsetMs;
  }

  nanos(): bigint {
    return BigInt(this.now()) * NANOS_PER_MS;
  }

  after(ms: number, ring: () => void): void {
    const alarm = { dueMs: this.now() + ms, ring };
    this.#alarms.add(alarm);
    this.#arm(alarm, ms);
  }

  advance(ms: number): void {
    if (!Number.isFinite(ms) || ms < 0) throw new RangeError(`The clock only moves forward, not by ${ms} ms`);
    this.#offsetMs += Math.round(ms);
    const now = this.now();
    for (const alarm of [...this.#alarms].sort((a, b) => a.dueMs - b.dueMs)) this.#arm(alarm, alarm.dueMs - now);
  }

  get paused(): boolean {
    return this.#pausedAtMs !== undefined;
  }

  /** Goes to any time, and with `paused` stays there until `resume`. Alarms keep their real delays. */
  set(ms: number, { paused = false } = {}): void {
    this.#offsetMs = ms - Date.now();
    this.#pausedAtMs = paused ? ms : undefined;
  }

  resume(): void {
    if (this.#pausedAtMs !== undefined) this.set(this.#pausedAtMs);
  }

  stop(): void {
    for (const alarm of this.#alarms) clearTimeout(alarm.timer);
    this.#alarms.clear();
  }

  #arm(alarm: Alarm, ms: number): void {
    clearTimeout(alarm.timer);
    const ring = (): void => {
      this.#alarms.delete(alarm);
      alarm.ring();
    };
    alarm.timer = setTimeout(ring, Math.min(Math.max(ms, 0), LONGEST_TIMER_MS));
  }
}
