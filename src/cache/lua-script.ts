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

/** A Lua script and its SHA-1 hash, which EVALSHA uses to identify the script. */
export class LuaScript {
  readonly sha: string;

  constructor(readonly source: string) {
    this.sha = createHash('sha1').update(source).digest('hex');
  }
}
