// Finds the commands that Redis would refuse to the relay. Running the scripts is not enough for that, because some
// commands are in branches that run only after days of use or after a failover.

// Load all of the relay's modules, so that `LuaScript.all` has every script.
import '../../../relay.js';
import { commandsIn, LuaScript } from '../../../cache/lua-script.js';
import { PLAIN_COMMANDS } from '../../../cache/redis-connection.js';
import { refusalOf } from '../../../cache/redis-errors.js';
import type { ScratchRedis } from './scratch-redis.js';

export interface RefusedCommand {
  command: string;
  refusal: 'denied' | 'unknown';
}

/**
 * Runs the command ARGV[1], and returns its error message if it fails. Redis checks the number of arguments before it
 * checks permissions, so the script adds arguments until there are enough. Every argument is the scratch key KEYS[1],
 * so the command cannot touch another key. An error such as "value is not an integer" shows that Redis allowed it.
 */
const TRY_COMMAND = `
local arguments, problem = {}, nil
repeat
  local reply = redis.pcall(ARGV[1], unpack(arguments))
  problem = type(reply) == 'table' and reply.err or ''
  arguments[#arguments + 1] = KEYS[1]
until not problem:lower():find('wrong number of arg') or #arguments > 8
redis.pcall('DEL', KEYS[1])
return problem`;

/** Returns the commands that these scripts call, and those that the relay sends outside scripts, in order of name. */
export function commandsOf(scripts: Iterable<LuaScript> = LuaScript.all): string[] {
  const inScripts = [...scripts].flatMap(({ source }) => commandsIn(source));
  return [...new Set([...inScripts, ...PLAIN_COMMANDS.map((command) => command.toUpperCase())])].sort();
}

/** Tries every command of the relay on the server that holds `scratchKey`, and returns the refused ones. */
export async function refusedCommands(redis: ScratchRedis, scratchKey: string): Promise<RefusedCommand[]> {
  async function tryCommand(command: string): Promise<RefusedCommand[]> {
    const refusal = refusalOf(String(await redis.call((client) => client.eval(TRY_COMMAND, 1, scratchKey, command))));
    return refusal ? [{ command, refusal }] : [];
  }
  // Without DEL, the keys that other commands write could not be removed. So try no other command in that case.
  const withoutDel = await tryCommand('DEL');
  return withoutDel.length > 0 ? withoutDel : (await Promise.all(commandsOf().map(tryCommand))).flat();
}
