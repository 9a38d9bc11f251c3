import type { ShareFullError } from '../../../rpc/share-full-error.js';

/** The reason why one attempt at a mirror request failed. */
export class Failure {
  constructor(
    /**
     * - `fault`: the mirror or the network path to it is broken, perhaps only briefly.
     * - `throttled`: the mirror is rate limiting us.
     * - `stale`: the mirror responded, but is behind.
     * - `denied`: the mirror will reject every request, for example because the credentials are wrong.
     * - `declined`: this particular request cannot be served, which says nothing about the mirror's health.
     */
    readonly kind: 'fault' | 'throttled' | 'stale' | 'denied' | 'declined',
    /**
     * A description for error messages and logs. It must never contain a URL or text from the mirror's response,
     * because either could include an API key.
     */
    readonly reason: string,
    /** `refusal` is the error for the client, if the client's own backlog is the reason for the failure. */
    readonly details: { retryAfterMs?: number; cause?: Error; refusal?: ShareFullError } = {},
  ) {}

  get unhealthy(): boolean {
    return this.kind === 'fault' || this.kind === 'denied';
  }
}
