/** Scripts rely on these. */
export const EXIT = { done: 0, failed: 1, badInput: 2 } as const;

/** A command could not do its job, for a reason that its message gives in full. No stack is printed. */
export class CommandFailure extends Error {}

/** How long the process may outlive its relay, for a timer or socket that a plugin has left open. */
const LINGER_MS = 2000;

/** For a command that loads plugins, once it has finished or failed. The exit code stays as it is set. */
export function exitSoon(): void {
  setTimeout(() => process.exit(), LINGER_MS).unref();
}
