import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { freePort } from './free-port.js';
import { installedRedis, redisBinary } from './redis-binary.js';
import { until } from './until.js';

function processServer({ port, lines, args }) {
  const { command, env } = redisBinary();
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-redis-'));
  const file = join(folder, 'redis.conf');
  writeFileSync(file, [`port ${port}`, 'bind 127.0.0.1', `dir "${folder}"`, ...lines].join('\n'));
  let child;
  return {
    start() {
      child = spawn(command, [file, ...args], { env, stdio: 'ignore' });
    },
    async stop() {
      if (child.exitCode === null && child.kill('SIGKILL')) await once(child, 'exit');
    },
    signal: (name) => child.kill(name),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}

async function containerServer({ port, lines }) {
  const { GenericContainer } = await import('testcontainers');
  let container;
  return {
    async start() {
      container = await new GenericContainer('redis:7')
        .withCopyContentToContainer([{ content: lines.join('\n'), target: '/etc/redis.conf' }])
        .withCommand(['redis-server', '/etc/redis.conf'])
        .withExposedPorts({ container: 6379, host: port })
        .start();
    },
    stop: () => container.stop(),
    signal: (name) => spawnSync('docker', [name === 'SIGSTOP' ? 'pause' : 'unpause', container.getId()]),
    remove() {},
  };
}

/**
 * Starts a Redis server that saves nothing to disk. `config` holds lines of redis.conf. Pass `standalone: false` for
 * servers that must reach each other on loopback, so that they are never run in containers.
 */
export async function startRedis({ config = [], args = [], password, standalone = true } = {}) {
  const port = await freePort();
  const lines = [
    ...(args.includes('--sentinel') ? [] : ['save ""']),
    ...(password ? [`requirepass "${password}"`] : []),
    ...config,
  ];
  const inDocker = standalone && !installedRedis() && spawnSync('docker', ['info']).status === 0;
  const server = await (inDocker ? containerServer : processServer)({ port, lines, args });

  const client = new Redis({
    host: '127.0.0.1',
    port,
    password,
    protocol: 2,
    retryStrategy: () => 20,
    disconnectTimeout: 0,
  });
  client.on('error', () => {});
  const start = async () => {
    await server.start();
    await until(() => client.ping());
  };
  await start();

  return {
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    port,
    /** A client with which a test can inspect or change the server's data. */
    client,
    /** Kills the server with SIGKILL. `start` restarts it on the same port, without its data. */
    stop: server.stop,
    start,
    freeze: () => server.signal('SIGSTOP'),
    thaw: () => server.signal('SIGCONT'),
    async close() {
      client.disconnect();
      await server.stop();
      server.remove();
    },
  };
}
