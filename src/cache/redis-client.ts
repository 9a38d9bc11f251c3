import { isIP } from 'node:net';
import type { Cluster, Redis } from 'ioredis';
import type { RedisAddress } from '../config/values/redis-url.js';

export type RedisClient = Redis | Cluster;

const reconnectDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

/** Hosted Redis is often behind a proxy that routes by SNI, which Node.js sends only when told to. */
const serverName = (host = ''): string | undefined => (isIP(host) ? undefined : host);

/** `giveUpMs` is how long a silent connection is kept, and with it the commands that wait on it. */
export async function createRedisClient(
  address: RedisAddress,
  { sentinelPassword, giveUpMs }: { sentinelPassword?: string; giveUpMs: number },
): Promise<RedisClient> {
  // Imported here so that a relay without Redis never loads it.
  const { Cluster, Redis } = await import('ioredis');
  const { topology, hosts, username, password, master, db } = address;
  const tls = address.tls ? {} : undefined;

  // A command that waits in a queue, or is sent again after a reconnect, runs when its caller has long given up.
  const options = {
    username,
    password,
    tls,
    protocol: 2 as const,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: giveUpMs,
    commandTimeout: giveUpMs,
    socketTimeout: giveUpMs,
    keepAlive: 10_000,
  };

  if (topology === 'cluster') {
    const cluster = new Cluster(hosts, {
      redisOptions: options,
      enableOfflineQueue: false,
      clusterRetryStrategy: reconnectDelayMs,
      retryDelayOnFailover: 0,
      slotsRefreshInterval: 5000,
      // Certificates name hosts, so names must not be replaced by addresses.
      dnsLookup: (host, callback) => callback(null, host),
    });
    // ioredis connects to a node at its first command, and without a queue refuses all others until that is done. While
    // the cluster is ready they wait for that one connection only, and fail with it.
    cluster.on('ready', () => (cluster.options.enableOfflineQueue = true));
    cluster.on('close', () => (cluster.options.enableOfflineQueue = false));
    return cluster;
  }
  const redis = new Redis({
    ...options,
    db,
    enableOfflineQueue: false,
    retryStrategy: reconnectDelayMs,
    // A master that was demoted keeps its connections. Before Redis 7, a script's error has other words first.
    reconnectOnError: (error) => error.message.includes('READONLY'),
    ...(topology === 'standalone'
      ? { ...hosts[0], tls: tls && { servername: serverName(hosts[0]?.host) } }
      : {
          sentinels: hosts,
          name: master,
          sentinelPassword,
          sentinelTLS: tls,
          enableTLSForSentinelMode: address.tls,
          sentinelRetryStrategy: reconnectDelayMs,
          sentinelCommandTimeout: giveUpMs,
          failoverDetector: true,
        }),
  });
  // After a SELECT that failed, ioredis would go on in database 0, among another deployment's keys.
  return redis.on('error', (error: Error & { command?: { name: string } }) => {
    if (error.command?.name === 'select') redis.disconnect(true);
  });
}
