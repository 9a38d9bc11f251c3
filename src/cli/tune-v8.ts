import { setFlagsFromString } from 'node:v8';

/**
 * Turns off V8's allocation-site pretenuring. After a burst of traffic, V8 may decide for good that per-request objects
 * are long-lived, and allocate them where they are costly to collect. Without this flag, that happened to about half of
 * the processes in the benchmark's `new-clients` row, and their cached reads then took 1.4 to 1.7 times the CPU.
 *
 * Call this after startup, because changing a V8 flag invalidates the code cache of Node.js's built-in modules.
 */
export function tuneV8(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
