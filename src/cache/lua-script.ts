import { createHash } from 'node:crypto';

/**
 * A Lua snippet that sets `now` to the Redis server's time in milliseconds, so that all replicas use the same clock.
 */
export const LUA_NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/**
 * A Lua snippet that defines `runId()`, which returns the Redis server's run id. The id changes after a restart or a
 * failover, so a script can use it to detect that Redis may have lost its latest writes.
 */
export const LUA_RUN_ID = `
local function runId()
  local info = redis.pcall('INFO', 'server')
  return type(info) == 'string' and info:match('run_id:(%x+)') or ''
end`;

/** Returns the names of the Redis commands that a piece of Lua calls, in upper case and without duplicates. */
export function commandsIn(lua: string): string[] {
  const calls = [...lua.matchAll(/redis\.p?call\('(\w+)'/g)];
  return [...new Set(calls.map(([, command = '']) => command.toUpperCase()))];
}

const definedScripts: LuaScript[] = [];

/**
 * A Lua script and its SHA-1 hash, which EVALSHA uses to identify the script. Create scripts at the top level of a
 * module, and write command names as literals, as in `redis.call('GET', key)`. `hbar-relay check` then finds them.
 */
export class LuaScript {
  /** The scripts of all modules that have been loaded. */
  static readonly all: readonly LuaScript[] = definedScripts;

  readonly sha: string;

  constructor(readonly source: string) {
    this.sha = createHash('sha1').update(source).digest('hex');
    definedScripts.push(this);
  }
}
