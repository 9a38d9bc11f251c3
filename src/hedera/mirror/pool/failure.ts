/** Why an attempt gave no answer. */
export class Failure {
  constructor(
    /**
     * - `fault`: the mirror or the way to it is broken, perhaps only for a moment.
     * - `throttled`: it asks us to slow down.
     * - `stale`: it answered, but has not caught up yet.
     * - `denied`: it will turn every request down, as it does with wrong credentials.
     * - `declined`: this request cannot be had from it, which says nothing of its health.
     */
    readonly kind: 'fault' | 'throttled' | 'stale' | 'denied' | 'declined',
    /** Callers and logs see it, so it never holds an address or any text of the mirror's, which may echo a key. */
    readonly reason: string,
    readonly details: { retryAfterMs?: number; cause?: Error } = {},
  ) {}

  get unhealthy(): boolean {
    return this.kind === 'fault' || this.kind === 'denied';
  }
}
