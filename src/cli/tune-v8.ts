import { setFlagsFromString } from 'node:v8';

/**
 * Turns off V8's allocation-site pretenuring, which allocates objects straight in the old generation if similar objects
 * have been long-lived. A burst of traffic can trigger it for per-request objects, and the process then stays slower
 * and larger.
 *
 * Call this after startup, because changing a V8 flag invalidates the code cache of Node.js's built-in modules.
 */
export function tuneV8(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
