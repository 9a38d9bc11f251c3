import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

// `#package` is an alias in package.json's `imports`. A relative path would break, because the build moves this code to
// a different directory depth.
export const { version } = require('#package') as { version: string };
