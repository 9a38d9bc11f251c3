import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { loadConfig } from '../../../src/config/load-config.js';
import { MirrorPool } from '../../../src/hedera/mirror/mirror-pool.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';

const PROBE = 'blocks?order=desc&limit=1';
export const HEAD = 'blocks?limit=1&order=desc';
const BLOCK_TIME_MS = 1_700_000_000_000;

export const reply = (status, headers?, body?) => (response) => response.writeHead(status, headers).end(body);
export const hang = () => {};

/**
 * An HTTP server for what the devnet's mirror cannot do: look at headers, and answer any bytes. It answers with its
 * own `url` and `head`, unless `next` holds a handler for the next read, or `onRead` or `onProbe` one for all.
 */
export async function stubMirror({ head = 10 } = {}) {
  const server = createServer(async (request, response) => {
    const seen = { url: request.url, headers: request.headers, body: await text(request), at: performance.now() };
    const probe = request.url.includes(PROBE);
    (probe ? stub.probes : stub.reads).push(seen);
    const handler = probe ? stub.onProbe : (stub.next.shift() ?? stub.onRead);
    const answer = () => {
      const blocks = [{ number: stub.head, timestamp: { to: `${BLOCK_TIME_MS / 1000}.000000000` } }];
      response.end(JSON.stringify({ from: stub.url, ...(request.url.includes('/blocks') && { blocks }) }));
    };
    if (handler) handler(response, answer);
    else answer();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stub = {
    url: `http://127.0.0.1:${server.address().port}`,
    head,
    reads: [],
    probes: [],
    next: [],
    onRead: undefined,
    onProbe: undefined,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
  return stub;
}

export const mirrorConfig = (settings) => loadConfig({ HEDERA_NETWORK: 'testnet', READ_ONLY: true, ...settings });

/** A pool whose mirrors have all answered once, unless `ready` is false. It makes no further check by the clock. */
export async function openPool(urls, settings = {}, { ready = true } = {}) {
  const runtime = testRuntime({ level: 'trace', clock: { now: () => BLOCK_TIME_MS + 2500 } });
  const config = mirrorConfig({ MIRROR_NODE_URL: urls.join(), MIRROR_NODE_PROBE_INTERVAL_MS: 600_000, ...settings });
  const pool = new MirrorPool(config, runtime);
  if (ready) await until(() => pool.status().every(({ role, blockNumber }) => role === 'web3' || blockNumber >= 0));
  const get = (path = 'accounts/0.0.2', more = {}, transport = pool) =>
    transport.request({ path, route: path.split('?')[0], ...more }, ({ body }) => JSON.parse(body));
  return Object.assign(pool, {
    runtime,
    get,
    /** The error. An answer fails the test. */
    error: (...request) =>
      get(...request).then(
        () => Promise.reject(new Error('The read succeeded')),
        (error) => error,
      ),
    /** The mirrors that answer this many reads in a row. */
    async sources(count, ...request) {
      const sources = [];
      while (sources.length < count) sources.push((await get(...request)).from);
      return sources;
    },
    health: () => pool.status().map(({ healthy }) => healthy),
  });
}
