import { constants } from 'node:os';

/**
 * Signals that arrive this soon after the first are treated as duplicates. Under `npm start`, a single Ctrl-C is
 * delivered twice: once by the terminal, and once forwarded by npm.
 */
const DUPLICATE_SIGNAL_MS = 300;

/**
 * Resolves when the process receives SIGTERM, SIGINT or one of `others`. A second signal exits immediately, with the
 * conventional exit code of 128 plus the signal's number.
 */
export function stopSignal(...others: NodeJS.Signals[]): Promise<void> {
  let firstAtMs: number | undefined;
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', ...others] as const) {
      process.on(signal, () => {
        firstAtMs ??= performance.now();
        if (performance.now() - firstAtMs > DUPLICATE_SIGNAL_MS) process.exit(128 + constants.signals[signal]);
        resolve();
      });
    }
  });
}
