import { hash, randomUUID } from 'node:crypto';
import type { LuaScript } from '../../../cache/lua-script.js';
import type { RedisClient } from '../../../cache/redis-client.js';
import { RedisConnection, type RedisCommands, type RedisConfig } from '../../../cache/redis-connection.js';
import { quietRuntime } from '../finding.js';

/** Scratch keys expire after this time, in case the check is interrupted before it can delete them. */
export const SCRATCH_TTL_MS = 60_000;

/**
 * Wraps a script so that it also returns the scratch keys that it used, and sets an expiry on each. Some scripts build
 * key names themselves, and finding those keys afterwards would take a SCAN of the whole database.
 */
const withKeyTracking = ({ source }: LuaScript): string => `
local realRedis, usedKeys = redis, {}
local redis = setmetatable({}, { __index = realRedis })
function redis.call(command, ...)
  local reply, key = realRedis.call(command, ...), ...
  if type(key) == 'string' and key:find(':check:', 1, true) then
    usedKeys[#usedKeys + 1] = key
    realRedis.call('PEXPIRE', key, ${SCRATCH_TTL_MS})
  end
  return reply
end
local function script()
${source}
end
return { usedKeys, (script()) }`;

/**
 * A Redis connection on which the relay's stores can run without touching live data. Its keys have the relay's prefix,
 * so that the same ACL applies, followed by `check:<random id>:`.
 */
export class ScratchRedis extends RedisConnection {
  /** The scripts that have been run on this connection. */
  readonly scripts = new Set<LuaScript>();
  /** The errors of failed commands, including errors that a store caught and did not pass on. */
  readonly failures: unknown[] = [];
  readonly #namespace = `check:${randomUUID()}:`;
  readonly #keys = new Set<string>();

  constructor(client: RedisClient, config: RedisConfig) {
    super(client, config, quietRuntime());
  }

  override key(name: string): string {
    const key = super.key(this.#namespace + name);
    this.#keys.add(key);
    return key;
  }

  override async call<T>(command: (client: RedisCommands) => Promise<T>): Promise<T> {
    try {
      return await super.call(command);
    } catch (error) {
      this.failures.push(error);
      throw error;
    }
  }

  override async run(script: LuaScript, keys: readonly string[], args: readonly (string | number)[]): Promise<unknown> {
    this.scripts.add(script);
    const source = withKeyTracking(script);
    const tracked = await super.run({ source, sha: hash('sha1', source) }, keys, args);
    const [usedKeys, reply = null] = tracked as [string[], unknown];
    for (const key of usedKeys) this.#keys.add(key);
    return reply;
  }

  /** Deletes the scratch keys, one by one because they are in different slots of a cluster. */
  async deleteKeys(): Promise<void> {
    const prefix = super.key(this.#namespace);
    const keys = [...this.#keys].filter((key) => key.startsWith(prefix));
    await Promise.allSettled(keys.map((key) => this.client.del(key)));
  }
}
