/**
 * Returns the period that contains `timeMs`. Periods are aligned to the Unix epoch, so all replicas compute the same
 * boundaries without coordinating.
 */
export function periodAt(timeMs: number, periodMs: number): { startMs: number; endMs: number } {
  const startMs = timeMs - (timeMs % periodMs);
  return { startMs, endMs: startMs + periodMs };
}
