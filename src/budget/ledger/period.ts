/** Periods are multiples of their length since the epoch, so that everyone agrees on them without asking. */
export function periodAt(timeMs: number, periodMs: number): { startMs: number; endMs: number } {
  const startMs = timeMs - (timeMs % periodMs);
  return { startMs, endMs: startMs + periodMs };
}
