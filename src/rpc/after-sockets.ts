/**
 * For a timer that would call something late. After a stall of our own, timers run before the sockets that already
 * hold the answer are read, and what is read may then wait for the end of that turn.
 */
export function afterSockets(callback: () => void): void {
  setImmediate(() => setImmediate(callback));
}
