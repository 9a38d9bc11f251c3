import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { loadConfig } from '../../../src/config/load-config.js';
import { MirrorPool } from '../../../src/hedera/mirror/mirror-pool.js';
import { SERVICE_PROBES } from '../../../src/hedera/mirror/pool/health/services.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';

const PROBE = 'blocks?order=desc&limit=1';
const LOOKUP = /blocks(?:\/(\d+)|\?timestamp=lte:(\d+))/;
export const HEAD = 'blocks?limit=1&order=desc';
const RATE = { cent_equivalent: 12, hbar_equivalent: 1, expiration_time: 1_700_003_600 };
/** One body that passes the pool's checks of the call service and of both fee routes. */
const SERVICE_ANSWER = JSON.stringify({
  result: '0x',
  fees: [{ gas: 71, transaction_type: 'EthereumTransaction' }],
  current_rate: RATE,
  next_rate: RATE,
  timestamp: '1700000000.000000000',
});
const BLOCK_TIME_MS = 1_700_000_000_000;

export const reply = (status, headers?, body?) => (response) => response.writeHead(status, headers).end(body);
export const hang = () => {};

/**
 * An HTTP server for what the devnet's mirror cannot do: look at headers, and answer any bytes. It answers with its
 * own `url` and `head`, unless `next` holds a handler for the next read, or `onRead` or `onProbe` one for all. The
 * pool's `lookups` of another mirror's block are kept apart, and so are its checks of the other services.
 */
export async function stubMirror({ head = 10, network = 1 } = {}) {
  /** Block 10 ends at BLOCK_TIME_MS, unless the network is `aheadBy` some blocks. */
  const block = (number) => ({
    number,
    hash: `0x${`${stub.network}f${number}`.padStart(64, '0')}`,
    timestamp: { to: `${BLOCK_TIME_MS / 1000 + 2 * (number - 10 - stub.aheadBy)}.000000000` },
  });
  function lookUp(url, response) {
    stub.lookups.push(url);
    const [, number, seconds] = LOOKUP.exec(url);
    const wanted = Number(number ?? (seconds - BLOCK_TIME_MS / 1000) / 2 + 10 + stub.aheadBy);
    const found = wanted >= stub.oldest && wanted <= stub.head ? [block(wanted)] : [];
    if (number === undefined) response.end(JSON.stringify({ blocks: found }));
    else response.writeHead(found[0] ? 200 : 404).end(JSON.stringify(found[0]));
  }
  const server = createServer(async (request, response) => {
    if (LOOKUP.test(request.url)) return (stub.onLookup ?? (() => lookUp(request.url, response)))(response);
    const seen = { url: request.url, headers: request.headers, body: await text(request), at: performance.now() };
    if (/network\/(fees|exchangerate)/.test(seen.url) || seen.body === SERVICE_PROBES.calls[0].body) {
      return (stub.onServiceProbe ?? reply(200, {}, SERVICE_ANSWER))(response);
    }
    const probe = request.url.includes(PROBE);
    (probe ? stub.probes : stub.reads).push(seen);
    const handler = probe ? stub.onProbe : (stub.next.shift() ?? stub.onRead);
    const answer = () => {
      const blocks = [block(stub.head)];
      response.end(JSON.stringify({ from: stub.url, ...(request.url.includes('/blocks') && { blocks }) }));
    };
    if (handler) handler(response, answer);
    else answer();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stub = {
    url: `http://127.0.0.1:${server.address().port}`,
    head,
    network,
    aheadBy: 0,
    oldest: 0,
    lookups: [],
    onLookup: undefined,
    reads: [],
    probes: [],
    next: [],
    onRead: undefined,
    onProbe: undefined,
    onServiceProbe: undefined,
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
    transport.request(
      { path, route: path.split('?')[0], isHead: path === HEAD, ...more },
      ({ body }) => JSON.parse(body),
      (json) => json.blocks?.map(({ number }) => number) ?? [json.block_number ?? null],
    );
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
