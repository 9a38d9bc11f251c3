import { setFlagsFromString } from 'node:v8';

/**
 * After a burst V8 may decide for good that what requests allocate lives long, which costs more CPU and memory. Call it
 * after the start, since a changed flag voids the compiled code of Node.js's own modules.
 */
export function tuneV8(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
