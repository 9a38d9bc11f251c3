import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { Registry } from 'prom-client';
import { RedisConnection, type RedisConfig } from '../../cache/redis-connection.js';
import type { Config } from '../../config/load-config.js';
import type { RedisAddress } from '../../config/values/redis-url.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { BlockData } from './block-json.js';

/**
 * The version of a stored block. Raise it whenever the relay would build a different `BlockData` from the same mirror
 * records, or it will go on serving the blocks that an earlier release has stored.
 */
const BLOCK_FORMAT = 2;
/** A block cache that takes longer than this is no faster than the mirror. */
const TIMEOUT_MS = 500;
/** Blocks never go stale. They expire only so that Redis can evict them under a `volatile-` policy too. */
const TTL_MS = 30 * 86_400_000;
/** The longest JSON text to store. Serialising and parsing a larger block would stall other requests. */
const MAX_BYTES = 16 * 2 ** 20;

const [compress, decompress] = [promisify(gzip), promisify(gunzip)];

/** Returns the settings for a connection to the block cache. It gets none of the main Redis's passwords. */
export function blockCacheConfig({ CHAIN_ID, REDIS_KEY_PREFIX }: Config, address: RedisAddress): RedisConfig {
  return { CHAIN_ID, REDIS_KEY_PREFIX, REDIS_URL: address, REDIS_TIMEOUT_MS: TIMEOUT_MS, isBlockCache: true };
}

/**
 * Keeps final blocks in the Redis that `BLOCK_CACHE_URL` names, for other replicas and for after a restart. Any failure
 * counts as a cache miss.
 *
 * A block is looked up by the hash that the mirror reports for it. That hash covers the whole chain before the block,
 * so a block of another network is never found, even if that network has the same chain id.
 */
export class BlockCache {
  private constructor(
    private readonly redis: RedisConnection,
    private readonly indexes: Config['TRANSACTION_INDEXES'],
  ) {}

  /** Returns undefined if no block cache is configured. Resolves even if the block cache is unreachable. */
  static async open(config: Config, runtime: Runtime): Promise<BlockCache | undefined> {
    if (!config.BLOCK_CACHE_URL) return undefined;
    // Keep the connection's metrics out of the relay's registry, where they would be taken for the main Redis's.
    const redis = await RedisConnection.open(blockCacheConfig(config, config.BLOCK_CACHE_URL), {
      ...runtime,
      registry: new Registry(),
    });
    return new BlockCache(redis, config.TRANSACTION_INDEXES);
  }

  async get(header: MirrorBlock): Promise<BlockData | undefined> {
    const key = this.#keyOf(header);
    try {
      const stored = await this.redis.call((client) => client.getBuffer(key));
      if (!stored) return undefined;
      // gzip's checksum exposes a damaged value. The copy of the key exposes a value that belongs to another key.
      const text = (await decompress(stored, { maxOutputLength: MAX_BYTES })).toString();
      const entry = JSON.parse(text) as { key: string; block: BlockData };
      return entry.key === key ? entry.block : undefined;
    } catch {
      // The connection logs its own errors, and a damaged value is overwritten once the block has been built.
      return undefined;
    }
  }

  /** Stores a final block. Never rejects. */
  async set(header: MirrorBlock, block: BlockData): Promise<void> {
    const key = this.#keyOf(header);
    try {
      const text = Buffer.from(JSON.stringify({ key, block }));
      if (text.length > MAX_BYTES) return;
      const value = await compress(text);
      await this.redis.call((client) => client.set(key, value, 'PX', TTL_MS));
    } catch {
      // The block can be built again, and the connection logs its own errors.
    }
  }

  close(): void {
    this.redis.close();
  }

  #keyOf({ number, hash }: MirrorBlock): string {
    return this.redis.key(`final-block:${BLOCK_FORMAT}:${this.indexes}:${number}:${hash}`);
  }
}
