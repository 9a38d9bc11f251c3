import { constants } from 'node:os';

/** Under `npm start` one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 300;

/**
 * Resolves at SIGTERM, SIGINT or one of `others`. A second signal ends the process at once, with the shell's code for
 * that signal.
 */
export function stopSignal(...others: NodeJS.Signals[]): Promise<void> {
  let firstAtMs: number | undefined;
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', ...others] as const) {
      process.on(signal, () => {
        firstAtMs ??= performance.now();
        if (performance.now() - firstAtMs > ECHO_MS) process.exit(128 + constants.signals[signal]);
        resolve();
      });
    }
  });
}
