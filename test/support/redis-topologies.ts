import { freePort } from './free-port.js';
import { startRedis } from './redis.js';
import { until } from './until.js';

const SLOTS = 16_384;

async function assemble(build) {
  const servers = [];
  const close = () => Promise.all(servers.map((server) => server.close()));
  const start = async (options) => {
    const server = await startRedis({ ...options, standalone: false });
    servers.push(server);
    return server;
  };
  try {
    return { ...(await build(start)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** A master, its replica and a sentinel. `failOver` kills the master and waits until the replica has taken over. */
export function startSentinel() {
  return assemble(async (start) => {
    const master = await start({ config: ['repl-diskless-sync-delay 0'] });
    const replica = await start({ config: [`replicaof 127.0.0.1 ${master.port}`] });
    await until(async () => (await replica.client.info('replication')).includes('master_link_status:up'));
    const sentinel = await start({
      args: ['--sentinel'],
      config: [
        `sentinel monitor relay 127.0.0.1 ${master.port} 1`,
        'sentinel down-after-milliseconds relay 1000',
        'sentinel failover-timeout relay 3000',
      ],
    });
    const ask = (...args) => sentinel.client.call('SENTINEL', ...args);
    await until(async () => (await ask('REPLICAS', 'relay'))[0].includes('ok'));
    return {
      url: `redis+sentinel://127.0.0.1:${sentinel.port}/relay`,
      master,
      replica,
      async failOver() {
        await master.stop();
        await until(async () => Number((await ask('GET-MASTER-ADDR-BY-NAME', 'relay'))[1]) === replica.port, 60_000);
      },
    };
  });
}

/** Starts a Redis Cluster of three masters. Each item of `nodes` is a result of `startRedis`. */
export function startCluster() {
  return assemble(async (start) => {
    const nodes = [];
    for (let index = 0; index < 3; index++) {
      const busPort = await freePort();
      const node = await start({ config: ['cluster-enabled yes', `cluster-port ${busPort}`] });
      const [first, next] = [index, index + 1].map((part) => Math.floor((part * SLOTS) / 3));
      await node.client.call('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
      await node.client.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
      for (const other of nodes) await other.client.call('CLUSTER', 'MEET', '127.0.0.1', node.port, busPort);
      nodes.push(node);
    }
    for (const { client } of nodes)
      await until(async () => (await client.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    return { url: `redis+cluster://${nodes.map(({ port }) => `127.0.0.1:${port}`).join(',')}`, nodes };
  });
}
