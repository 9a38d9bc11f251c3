import { setFlagsFromString } from 'node:v8';

/**
 * Turns off V8's allocation-site pretenuring. After a burst of traffic, V8 can permanently decide that per-request
 * objects are long-lived and allocate them in the old generation, which costs more CPU and memory.
 *
 * Call this after startup, because changing a V8 flag invalidates the code cache of Node.js's built-in modules.
 */
export function tuneV8(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
