import { createHash } from 'node:crypto';

/** Sets `now` to Redis's time in milliseconds, which all replicas agree on. */
export const LUA_NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Defines `runId()`. Its value changes with a restart or a failover, either of which may have lost the latest writes. */
export const LUA_RUN_ID = `
local function runId()
  local info = redis.pcall('INFO', 'server')
  return type(info) == 'string' and info:match('run_id:(%x+)') or ''
end`;

export class LuaScript {
  readonly sha: string;

  constructor(readonly source: string) {
    this.sha = createHash('sha1').update(source).digest('hex');
  }
}
