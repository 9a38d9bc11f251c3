import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { Gauge } from 'prom-client';
import type { Config } from '../config/load-config.js';
import { UnavailableError } from '../rpc/errors.js';
import { withDeadline } from '../rpc/with-deadline.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { LuaScript } from './lua-script.js';
import { createRedisClient, type RedisClient } from './redis-client.js';

/** The version of the key layout in docs/storage.md. */
const FORMAT_VERSION = 1;
const MAX_CALLS_IN_FLIGHT = 10_000;
const ERROR_LOG_INTERVAL_MS = 10_000;

type RedisConfig = Pick<
  Config,
  'CHAIN_ID' | 'REDIS_URL' | 'REDIS_SENTINEL_PASSWORD' | 'REDIS_KEY_PREFIX' | 'REDIS_TIMEOUT_MS'
>;

/**
 * The relay's one connection to Redis. A call answers in time or throws UnavailableError. One that threw may still
 * have run, or may yet run, so every write must be safe to repeat.
 */
export class RedisConnection {
  readonly #prefix: string;
  readonly #timeoutMs: number;
  #inFlight = 0;
  #overdue = 0;
  /** Apart, so that the many calls that fail do not keep the reason, such as a changed password, out of the log. */
  readonly #loggedAtMs = { connection: -Infinity, call: -Infinity };

  private constructor(
    /** Only for what `call` cannot do, such as listening for events or opening a subscriber. */
    readonly client: RedisClient,
    config: RedisConfig,
    private readonly runtime: Runtime,
  ) {
    this.#prefix = `${config.REDIS_KEY_PREFIX}:v${FORMAT_VERSION}:${config.CHAIN_ID}:`;
    this.#timeoutMs = config.REDIS_TIMEOUT_MS;
    client.on('error', (error: unknown) => this.#report('connection', error));
    client.on('ready', () => runtime.logger.info('Connected to Redis'));
    const up: Gauge = new Gauge({
      name: 'rpc_relay_redis_up',
      help: '1 while Redis answers in time',
      aggregator: 'min',
      registers: [runtime.registry],
      collect: async () => up.set((await this.answers()) ? 1 : 0),
    });
  }

  /** Waits briefly for Redis, and goes on connecting in the background if it is not there. */
  static async open(config: RedisConfig, runtime: Runtime): Promise<RedisConnection> {
    const client = await createRedisClient(config.REDIS_URL, {
      sentinelPassword: config.REDIS_SENTINEL_PASSWORD,
      giveUpMs: config.REDIS_TIMEOUT_MS + 4000,
    });
    const connection = new RedisConnection(client, config, runtime);
    const signal = AbortSignal.timeout(Math.max(2000, config.REDIS_TIMEOUT_MS));
    await once(client, 'ready', { signal }).catch(() => undefined);
    return connection;
  }

  /** Keys that one script uses together need the same `{tag}` in their names, for Redis Cluster. */
  key(name: string): string {
    return this.#prefix + name;
  }

  async call<T>(command: (client: RedisClient) => Promise<T>): Promise<T> {
    // Answers come in order, so a call behind one that is overdue would only wait out its own timeout.
    if (this.#overdue > 0) throw new UnavailableError('Redis', 'it is not answering in time');
    if (this.#inFlight >= MAX_CALLS_IN_FLIGHT) throw new UnavailableError('Redis', 'too many calls are waiting');

    this.#gatherWrites();
    const answer = command(this.client);
    let overdue = false;
    const done = (): void => {
      this.#inFlight--;
      if (overdue) this.#overdue--;
    };
    this.#inFlight++;
    const timely = withDeadline(answer, this.#timeoutMs, () => {
      overdue = true;
      this.#overdue++;
      return new UnavailableError('Redis', `no answer within ${this.#timeoutMs} ms`);
    });
    answer.then(done, done);
    try {
      return await timely;
    } catch (error) {
      this.#report('call', error);
      throw error instanceof UnavailableError ? error : new UnavailableError('Redis', 'a command failed', error);
    }
  }

  /** `keys` are whole keys, from `key`. */
  run(script: LuaScript, keys: readonly string[], args: readonly (string | number)[]): Promise<unknown> {
    const operands = [...keys, ...args.map(String)];
    return this.call(async (client) => {
      try {
        return await client.evalsha(script.sha, keys.length, ...operands);
      } catch (error) {
        if (!(error instanceof Error) || !error.message.startsWith('NOSCRIPT')) throw error;
        return client.eval(script.source, keys.length, ...operands);
      }
    });
  }

  answers(): Promise<boolean> {
    return this.call((client) => client.ping()).then(
      () => true,
      () => false,
    );
  }

  close(): void {
    this.client.disconnect();
  }

  /** A write to the socket is much of a command's cost, so the commands of one tick share one. */
  #gatherWrites(): void {
    // A cluster has no single socket, and a client that has never connected has none.
    const { stream } = this.client as { stream?: Writable };
    if (!stream || stream.writableCorked > 0) return;
    stream.cork();
    process.nextTick(() => stream.uncork());
  }

  #report(source: 'connection' | 'call', error: unknown): void {
    const now = this.runtime.clock.now();
    if (now - this.#loggedAtMs[source] < ERROR_LOG_INTERVAL_MS) return;
    this.#loggedAtMs[source] = now;
    this.runtime.logger.error({ err: error }, 'Redis failed');
  }
}
