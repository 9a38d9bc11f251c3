import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startNetwork } from '../methods/network.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { settingsFor, untilReady } from '../support/relay.js';
import { startServer } from './server-process.js';
import { wrk } from './wrk.js';

const node = (file) => `"${process.execPath}" "${fileURLToPath(new URL(file, import.meta.url))}"`;

/** Every limit is counted, in Redis, and none is reached. */
const LIMITS = {
  RATE_LIMIT_DISABLED: 'false',
  IP_RATE_LIMIT_STORE: 'REDIS',
  TIER_1_RATE_LIMIT: '1000000000',
  TIER_2_RATE_LIMIT: '1000000000',
  TIER_3_RATE_LIMIT: '1000000000',
  DEFAULT_RATE_LIMIT: '1000000000',
  HBAR_RATE_LIMIT_TINYBAR: '100000000000000',
  HBAR_RATE_LIMIT_BASIC: '10000000000000',
  HBAR_RATE_LIMIT_EXTENDED: '10000000000000',
  HBAR_RATE_LIMIT_PRIVILEGED: '10000000000000',
};

const OWN_DEVNET = { DEVNET_CONSENSUS_PORT: '0', DEVNET_MIRROR_PORT: '0' };

/** What every row stands on: a devnet with Hedera's 2 s blocks, a Redis, and the bare server. */
export async function startStage({ rounds }) {
  const net = await startNetwork({ blockTimeMs: 2000 });
  await net.devnet.controls.idle();
  const redis = await startRedis();
  const bare = await startServer(node('bare-server.js'));
  // Away from any .env of the developer's.
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-bench-'));
  const senders = [];

  async function redisCpuUs() {
    const [, system, user] = /used_cpu_sys:(\S+)\s+used_cpu_user:(\S+)/.exec(await redis.client.info('cpu'));
    return (Number(system) + Number(user)) * 1e6;
  }

  /** One run of wrk, with the server's and Redis's CPU time for each request. */
  async function load(server, options) {
    const redisBefore = await redisCpuUs();
    const { result, cpuMs } = await server.measure(() => wrk(server.url, options));
    const redisUs = ((await redisCpuUs()) - redisBefore) / result.requests;
    return { ...result, cpuUs: (cpuMs * 1000) / result.requests, redisUs };
  }
  const yardstick = async () => (await load(bare, { calls: [['eth_chainId']], expected: '"0x12a"' })).cpuUs;
  await yardstick();

  return {
    net,
    redis,
    rounds,
    load,
    /** The bare server's CPU time for one request, in µs, as of now. */
    yardstick,
    /** So many funded accounts, which are the same ones each time. */
    senders(count) {
      while (senders.length < count) senders.push(net.chain.createAccount());
      return senders.slice(0, count);
    },
    /** A new block of transfers, each from another account. */
    async blockOf(count) {
      const accounts = this.senders(count);
      const hashes = [];
      const number = await net.inOneBlock(async () => {
        for (const [index, from] of accounts.entries()) {
          const transfer = { to: accounts.at(index - 1).address, value: 10n ** 10n, gasLimit: 21_000 };
          hashes.push((await net.send(from, transfer)).hash);
        }
      });
      return { number, hashes };
    },
    startBareKoa: () => startServer(node('bare-koa.js')),
    startBareWorkers: () => startServer(node('bare-workers.js')),
    startBareProxy: () => startServer(node('bare-proxy.js'), { env: { MIRROR_NODE_URL: net.devnet.mirrorUrl } }),
    /** With no settings, so on a devnet in its own process. */
    startOnOwnDevnet: () => startServer(node('../../dist/cli/main.js'), { cwd: folder, env: OWN_DEVNET }),
    /** Gives `work` a relay that has just started, by default on an empty Redis. A `command` starts another relay. */
    async withRelay(settings, work, { keepRedis = false } = {}) {
      if (!keepRedis) await redis.client.flushall();
      const env = { ...settingsFor(net.devnet), ...LIMITS, REDIS_ENABLED: 'true', REDIS_URL: redis.url, ...settings };
      // On an empty Redis the relay would wait several seconds for the mirror, before every row.
      env.HBAR_WAIT_FOR_MIRROR = 'false';
      env.WEB_SOCKET_PORT = String(await freePort());
      // The devnet takes seconds to replay a long transaction.
      env.MIRROR_NODE_TIMEOUT ??= '50000';
      const relay = await startServer(this.command ?? node('../../dist/cli/main.js'), { env, cwd: folder });
      try {
        const liveAtMs = performance.now();
        await untilReady(relay);
        return await work({ ...relay, readyMs: relay.startMs + performance.now() - liveAtMs });
      } finally {
        await relay.close();
      }
    },
    async close() {
      await Promise.all([bare.close(), redis.close(), net.close()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
