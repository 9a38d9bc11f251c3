import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { checkServerIdentity, connect as connectTls, type ConnectionOptions } from 'node:tls';
import type { Cluster, Redis } from 'ioredis';
import type { RedisAddress } from '../config/values/redis-url.js';
import { redisErrorText } from './redis-errors.js';

export type RedisClient = Redis | Cluster;

const DIAGNOSIS_TIMEOUT_MS = 1000;

const reconnectDelayMs = (attempt: number): number => Math.min(attempt * 100, 1000);

/**
 * Returns the TLS server name (SNI) for a host, or undefined for an IP address. Hosted Redis is often behind a proxy
 * that routes by SNI, and Node.js sends SNI only if `servername` is set.
 */
const serverName = (host = ''): string | undefined => (isIP(host) ? undefined : host);

/**
 * Returns the TLS options for the nodes of a Cluster or Sentinel deployment. These nodes may announce each other by IP
 * address while their certificate has only a host name, as on Azure. So a node that is reached by IP address may also
 * present a certificate for one of the host names in the URL.
 */
function nodeTlsOptions({ hosts }: RedisAddress): ConnectionOptions {
  const names = hosts.flatMap(({ host }) => serverName(host) ?? []);
  return {
    checkServerIdentity(host, certificate) {
      const isForConfiguredName = isIP(host) !== 0 && names.some((name) => !checkServerIdentity(name, certificate));
      return isForConfiguredName ? undefined : checkServerIdentity(host, certificate);
    },
  };
}

/**
 * Returns the cause of a client's connection error, as text. When ioredis cannot reach a sentinel or the first node of
 * a cluster, it discards the socket's error and says "Connection is closed". In that case this connects to the
 * configured hosts again, to see the real error, such as an untrusted certificate.
 */
export async function diagnoseConnection(error: unknown, address: RedisAddress): Promise<string> {
  const text = redisErrorText(error);
  if (address.topology === 'standalone' || !text.includes('Connection is closed')) return text;
  const socketErrors = await Promise.all(
    address.hosts.map(async (host) => {
      const socket = (address.tls ? connectTls({ ...host, ...nodeTlsOptions(address) }) : connect(host)).unref();
      const signal = AbortSignal.timeout(DIAGNOSIS_TIMEOUT_MS);
      try {
        await once(socket, address.tls ? 'secureConnect' : 'connect', { signal });
        return [];
      } catch (socketError) {
        return signal.aborted ? [] : [redisErrorText(socketError)];
      } finally {
        socket.destroy();
      }
    }),
  );
  return [...new Set(socketErrors.flat())].join(', and ') || text;
}

/**
 * Emits the errors that keep a cluster client from becoming ready as `error` events, so that they are logged. ioredis
 * would retry forever without reporting them.
 */
function reportClusterErrors(cluster: Cluster): void {
  cluster.on('node error', (error: Error) => cluster.emit('error', error));
  // ioredis runs CLUSTER INFO after it connects, and reconnects silently if the answer is bad. Ask the same question.
  cluster.on('connect', () => {
    cluster.cluster('INFO').then(
      (info) => {
        if (info.includes('cluster_state:fail')) cluster.emit('error', new Error('CLUSTERDOWN The cluster is down'));
      },
      (error: unknown) => {
        if (error instanceof Error && error.name === 'ReplyError') cluster.emit('error', error);
      },
    );
  });
}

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
  const tls = address.tls ? nodeTlsOptions(address) : undefined;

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
    reportClusterErrors(cluster);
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
