import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** A port below the range that the system hands out by itself, so that it is still free when it is needed. */
export async function freePort() {
  for (;;) {
    const port = randomInt(10_000, 30_000);
    const server = createServer();
    const free = await new Promise((resolve) => {
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}
