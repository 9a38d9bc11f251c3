import { once } from 'node:events';
import { createServer } from 'node:http';
import { loadConfig } from '../../src/config/load-config.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { createTraffic } from '../../src/traffic/create-traffic.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { settingsFor, startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { testRuntime } from '../support/runtime.js';

export const ADMIN_KEY = 'an-admin-key-for-tests';

/** A clock that moves only when it is told to. It starts on a full day in UTC. */
export function stoppedClock() {
  let nowMs = Date.UTC(2030, 0, 1);
  return { now: () => nowMs, advance: (ms) => (nowMs += ms) };
}

export const callOf = (method = 'eth_chainId', id = 1) => ({ jsonrpc: '2.0', id, method, params: [] });

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));

/** An HTTP server on loopback. */
export async function startServer(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** A client's methods, and shorthands for the requests that these tests make. */
export function withShorthands(client) {
  const ask = (headers, path = '') => client.http(path, { method: 'POST', body: callOf(), headers });
  const status = async (headers, path) => (await ask(headers, path)).status;
  const admin = (method, path, body) => client.http(`/admin${path}`, { method, body, headers: bearer(ADMIN_KEY) });
  return {
    ...client,
    ask,
    status,
    admin,
    /** The status and message of a refusal. */
    async refusal(headers, path) {
      const { status, json } = await ask(headers, path);
      return `${status} ${json.error?.message}`;
    },
    /** How many of so many calls at once are served. */
    async served(count, headers, path) {
      const statuses = await times(count, (index) =>
        status(headers instanceof Function ? headers(index) : headers, path),
      );
      const odd = statuses.find((code) => code !== 200 && code !== 429);
      if (odd) throw new Error(`A call was answered with HTTP ${odd}`);
      return statuses.filter((code) => code === 200).length;
    },
    /** Makes a key, and gives it with the `headers` that show it. */
    async newKey(fields = {}) {
      const { status, json, text } = await admin('POST', '/keys', { owner: 'a partner', ...fields });
      if (status !== 201) throw new Error(text);
      return { ...json, headers: { 'x-api-key': json.key } };
    },
  };
}

/** Inside a `describe`: one network for all of its tests, and ways to start things that close after each. */
export function trafficFixture() {
  const ownForAll = cleanup(after);
  const own = cleanup();
  const defaults = { RATE_LIMIT_DISABLED: 'false', ADMIN_API_KEY: ADMIN_KEY };
  let devnet;
  let redis;
  let deployments = 0;
  before(async () => {
    devnet = ownForAll(await startDevnet());
  });

  return {
    own,
    devnet: () => devnet,
    /** A relay with request limits on and an admin key. */
    async relay(settings = {}, clock = Date) {
      const network = { ...devnet, controls: clock };
      return withShorthands(own(await startRelay(network, { ...defaults, ...settings }, { ready: false })));
    },
    /** What a relay would be made with. */
    parts: (settings = {}, clock = Date) => ({
      config: loadConfig({ ...settingsFor(devnet), ...defaults, ...settings }),
      runtime: testRuntime({ clock }),
    }),
    traffic: async (parts) => own(await createTraffic(parts)),
    clientFrom: (url, from) => withShorthands(own(rpcClient(url, { from }))),
    /** A Redis that the tests share, and `settings` that give a part of it which no other test uses. */
    async sharedRedis() {
      redis ??= ownForAll(await startRedis());
      return { ...redis, settings: { REDIS_URL: redis.url, REDIS_KEY_PREFIX: `test-${++deployments}` } };
    },
  };
}

/** The commands that name `word` and reach Redis while `work` runs, without those that scripts make. */
export async function commandsDuring({ client }, word, work) {
  const monitor = await client.monitor();
  const commands = [];
  const ended = new Promise((resolve) => {
    monitor.on('monitor', (_, args, source) => {
      if (args[0] === 'echo') resolve();
      else if (source !== 'lua' && args.some((arg) => arg.includes(word))) commands.push(args);
    });
  });
  try {
    await work();
    await client.echo('end');
    await ended;
    return commands;
  } finally {
    monitor.disconnect();
  }
}
