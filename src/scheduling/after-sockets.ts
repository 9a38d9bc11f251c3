/**
 * Runs `callback` after the event loop has read its sockets and handled the data. Call this from a timer before
 * declaring a timeout. When this process has stalled, expired timers fire before sockets are read, so a response that
 * arrived in time would look late. Two `setImmediate` calls are needed because the handling of a response may itself be
 * deferred to the end of the event loop turn (see `Turnstile`).
 */
export function afterSockets(callback: () => void): void {
  setImmediate(() => setImmediate(callback));
}
