/** The process exit codes. Users' scripts depend on these values, so don't change them. */
export const EXIT = { done: 0, failed: 1, badInput: 2 } as const;

/** An expected failure of a command. The message explains it fully, so it is printed without a stack trace. */
export class CommandFailure extends Error {}

/** How long `exitSoon` waits for the process to exit by itself. */
const LINGER_MS = 2000;

/**
 * Forces the process to exit if it is still running after `LINGER_MS`, keeping the current `process.exitCode`. Call it
 * when a command has finished or failed, because a timer or socket that a plugin left open would keep the process
 * alive.
 */
export function exitSoon(): void {
  setTimeout(() => process.exit(), LINGER_MS).unref();
}
