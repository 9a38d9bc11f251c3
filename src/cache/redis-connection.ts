import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { Gauge } from 'prom-client';
import type { Config } from '../config/load-config.js';
import { UnavailableError } from '../rpc/errors.js';
import { withDeadline } from '../scheduling/with-deadline.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { LuaScript } from './lua-script.js';
import { createRedisClient, diagnoseConnection, type RedisClient } from './redis-client.js';
import { blockCacheRemedy, nameRefusedCommand, redisErrorText, redisRemedy } from './redis-errors.js';

/**
 * The version of the Redis key layout (see docs/storage.md). Every key includes it, so that releases with incompatible
 * layouts never read each other's data.
 */
const FORMAT_VERSION = 1;
const MAX_CALLS_IN_FLIGHT = 10_000;
const ERROR_LOG_INTERVAL_MS = 10_000;

/**
 * The commands that the relay may send outside Lua scripts. `RedisConnection.call` accepts no others, so that this list
 * stays complete. `hbar-relay check` tests each of them, and the ACL in docs/run.md must allow them.
 */
export const PLAIN_COMMANDS = [
  'del',
  'exists',
  'get',
  'hmget',
  'info',
  'lrange',
  'ping',
  'set',
  'xrange',
  'xrevrange',
  'zadd',
  'zrangebyscore',
] as const;

export type RedisCommands = Pick<RedisClient, (typeof PLAIN_COMMANDS)[number] | 'getBuffer' | 'eval' | 'evalsha'>;

export type RedisConfig = Pick<
  Config,
  'CHAIN_ID' | 'REDIS_URL' | 'REDIS_SENTINEL_PASSWORD' | 'REDIS_KEY_PREFIX' | 'REDIS_TIMEOUT_MS'
> & {
  /** Marks the connection to the block cache, whose failures are logged as warnings under that name. */
  isBlockCache?: boolean;
};

/**
 * The relay's single connection to a Redis. Every call either returns within REDIS_TIMEOUT_MS or throws UnavailableError.
 * A command that threw may have run anyway, or may still run later, so every write must be idempotent.
 */
export class RedisConnection {
  readonly #address: RedisConfig['REDIS_URL'];
  readonly #isBlockCache: boolean;
  readonly #prefix: string;
  readonly #timeoutMs: number;
  #inFlight = 0;
  /**
   * The number of commands that have timed out and still have no reply. While there are any, new calls fail at once.
   */
  #overdueCalls = 0;
  /**
   * When a connection error and a failed command were last logged. Each has its own rate limit, so that a flood of
   * failed commands cannot hide the connection error that explains them, such as a changed password.
   */
  readonly #loggedAtMs = { connection: -Infinity, call: -Infinity };

  /** Wraps an existing client. Use `open` to connect to the Redis that the settings name. */
  constructor(
    /** The raw ioredis client. Use it only where `call` does not work, such as to listen for events or to subscribe. */
    readonly client: RedisClient,
    config: RedisConfig,
    private readonly runtime: Runtime,
  ) {
    this.#address = config.REDIS_URL;
    this.#isBlockCache = config.isBlockCache === true;
    this.#prefix = `${config.REDIS_KEY_PREFIX}:v${FORMAT_VERSION}:${config.CHAIN_ID}:`;
    this.#timeoutMs = config.REDIS_TIMEOUT_MS;
    client.on('error', (error: unknown) => void this.#logError('connection', error));
    client.on('ready', () =>
      runtime.logger.info(config.isBlockCache ? 'Connected to the block cache' : 'Connected to Redis'),
    );
    const up: Gauge = new Gauge({
      name: 'rpc_relay_redis_up',
      help: '1 while Redis answers in time',
      aggregator: 'min',
      registers: [runtime.registry],
      collect: async () => up.set((await this.answers()) ? 1 : 0),
    });
  }

  /** Starts connecting to Redis, and returns without waiting. The client keeps retrying in the background. */
  static async connect(config: RedisConfig, runtime: Runtime): Promise<RedisConnection> {
    const client = await createRedisClient(config.REDIS_URL, {
      sentinelPassword: config.REDIS_SENTINEL_PASSWORD,
      giveUpMs: config.REDIS_TIMEOUT_MS + 4000,
    });
    return new RedisConnection(client, config, runtime);
  }

  /** Like `connect`, but waits briefly for the connection to be ready. Resolves even if Redis is unreachable. */
  static async open(config: RedisConfig, runtime: Runtime): Promise<RedisConnection> {
    const connection = await RedisConnection.connect(config, runtime);
    const signal = AbortSignal.timeout(Math.max(2000, config.REDIS_TIMEOUT_MS));
    await once(connection.client, 'ready', { signal }).catch(() => undefined);
    return connection;
  }

  /**
   * Returns the full Redis key for `name`, including this deployment's prefix. Keys that are passed to the same script
   * must contain the same `{hash tag}`, so that Redis Cluster puts them in the same slot.
   */
  key(name: string): string {
    return this.#prefix + name;
  }

  /** Runs a Redis command with a timeout. Throws UnavailableError if the command fails or times out. */
  async call<T>(command: (client: RedisCommands) => Promise<T>): Promise<T> {
    // Fail fast while an earlier command is overdue. Redis replies in order, so this command would time out as well.
    if (this.#overdueCalls > 0) throw new UnavailableError('Redis', 'it is not answering in time');
    if (this.#inFlight >= MAX_CALLS_IN_FLIGHT) throw new UnavailableError('Redis', 'too many calls are waiting');

    this.#batchWrites();
    const reply = command(this.client);
    let overdue = false;
    const done = (): void => {
      this.#inFlight--;
      if (overdue) this.#overdueCalls--;
    };
    this.#inFlight++;
    const replyOrTimeout = withDeadline(reply, this.#timeoutMs, () => {
      overdue = true;
      this.#overdueCalls++;
      return new UnavailableError('Redis', `no answer within ${this.#timeoutMs} ms`);
    });
    reply.then(done, done);
    try {
      return await replyOrTimeout;
    } catch (error) {
      void this.#logError('call', error);
      throw error instanceof UnavailableError ? error : new UnavailableError('Redis', 'a command failed', error);
    }
  }

  /**
   * Runs a Lua script, sending its source only if Redis has not cached it. `keys` must be full keys built with `key()`.
   */
  run(
    script: Pick<LuaScript, 'source' | 'sha'>,
    keys: readonly string[],
    args: readonly (string | number)[],
  ): Promise<unknown> {
    const operands = [...keys, ...args.map(String)];
    return this.call(async (client) => {
      try {
        return await client.evalsha(script.sha, keys.length, ...operands);
      } catch (error) {
        const isUncached = error instanceof Error && error.message.startsWith('NOSCRIPT');
        if (!isUncached) throw nameRefusedCommand(error, script);
        return client.eval(script.source, keys.length, ...operands).catch((evalError: unknown) => {
          throw nameRefusedCommand(evalError, script);
        });
      }
    });
  }

  /** Whether Redis replies to a PING in time. */
  answers(): Promise<boolean> {
    return this.call((client) => client.ping()).then(
      () => true,
      () => false,
    );
  }

  close(): void {
    this.client.disconnect();
  }

  /**
   * Corks the socket until the next tick, so that all commands of this tick are sent in a single write. The socket
   * write is a large part of a command's cost.
   */
  #batchWrites(): void {
    // `stream` is undefined for a cluster client, which has several sockets, and before the first connection.
    const { stream } = this.client as { stream?: Writable };
    if (!stream || stream.writableCorked > 0) return;
    stream.cork();
    process.nextTick(() => stream.uncork());
  }

  async #logError(source: 'connection' | 'call', error: unknown): Promise<void> {
    const now = this.runtime.clock.now();
    if (now - this.#loggedAtMs[source] < ERROR_LOG_INTERVAL_MS) return;
    this.#loggedAtMs[source] = now;
    const reason = source === 'call' ? redisErrorText(error) : await diagnoseConnection(error, this.#address);
    const { logger } = this.runtime;
    if (this.#isBlockCache) logger.warn({ reason, remedy: blockCacheRemedy(reason) }, 'The block cache failed');
    else logger.error({ err: error, reason, remedy: redisRemedy(reason) }, 'Redis failed');
  }
}
