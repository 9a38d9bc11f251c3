import { isIP } from 'node:net';
import type { Cluster, Redis } from 'ioredis';
import type { RedisAddress } from '../config/values/redis-url.js';

export type RedisClient = Redis | Cluster;

const reconnectDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

/**
 * Returns the TLS server name (SNI) for a host, or undefined for an IP address. Hosted Redis is often behind a proxy
 * that routes by SNI, and Node.js sends SNI only if `servername` is set.
 */
const serverName = (host = ''): string | undefined => (isIP(host) ? undefined : host);

/**
 * Creates an ioredis client for a standalone, Sentinel or Cluster deployment. If Redis does not respond for `giveUpMs`,
 * the connection is dropped and its pending commands fail.
 */
export async function createRedisClient(
  address: RedisAddress,
  { sentinelPassword, giveUpMs }: { sentinelPassword?: string; giveUpMs: number },
): Promise<RedisClient> {
  // Import ioredis lazily, so that a relay without Redis never loads it.
  const { Cluster, Redis } = await import('ioredis');
  const { topology, hosts, username, password, master, db } = address;
  const tls = address.tls ? {} : undefined;

  // Never queue a command while disconnected or resend it after a reconnect: it would run long after its caller had
  // timed out.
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
      // Keep host names unresolved. TLS certificates are issued for names, so verifying an IP address would fail.
      dnsLookup: (host, callback) => callback(null, host),
    });
    // ioredis connects to a cluster node when it first has a command for that node. With the offline queue disabled,
    // other commands for the node would fail while it connects. So enable the queue, but only while the cluster is
    // ready. A queued command waits for one connection attempt at most.
    cluster.on('ready', () => (cluster.options.enableOfflineQueue = true));
    cluster.on('close', () => (cluster.options.enableOfflineQueue = false));
    return cluster;
  }
  const redis = new Redis({
    ...options,
    db,
    enableOfflineQueue: false,
    retryStrategy: reconnectDelayMs,
    // A master that is demoted to a replica keeps its connections open, so reconnect on READONLY to reach the new
    // master. Search the whole message, because Redis before version 7 prefixes errors from scripts with other text.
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
  // Reconnect if SELECT fails. Otherwise ioredis would continue in database 0, which may hold another deployment's
  // keys.
  return redis.on('error', (error: Error & { command?: { name: string } }) => {
    if (error.command?.name === 'select') redis.disconnect(true);
  });
}
