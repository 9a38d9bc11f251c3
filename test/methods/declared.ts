import { Caches } from '../../src/cache/caches.js';
import { loadConfig } from '../../src/config/load-config.js';
import { readMethods } from '../../src/methods/families/read-methods.js';
import { testRuntime } from '../support/runtime.js';

/** Every read method, to look at and not to run. */
export function declaredMethods() {
  const runtime = testRuntime();
  const config = loadConfig({ DEBUG_API_ENABLED: 'true' });
  return readMethods({
    config,
    runtime,
    chain: {},
    caches: new Caches(undefined, runtime),
    pending: {},
    simulate() {},
  });
}
