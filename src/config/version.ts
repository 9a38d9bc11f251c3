import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

// By a name from package.json's `imports`, since the build moves this code to another depth.
export const { version } = require('#package') as { version: string };
