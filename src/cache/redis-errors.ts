// Turns the errors of Redis and ioredis into text that an operator can act on. Neither has error codes for these cases,
// so this file matches on messages. The wordings cover Redis 6.2 and later, and Valkey.

import { UnavailableError } from '../rpc/errors.js';
import { commandsIn, type LuaScript } from './lua-script.js';

const KEY_DENIED = /permissions to access|can't access at least one of the keys/;
const COMMAND_DENIED = /permissions to run|can't run this command/;
const COMMAND_UNKNOWN = /unknown (redis |valkey )?command/i;

/** The remedy for each known error. The first pattern that matches applies. */
const REMEDIES: [pattern: RegExp, remedy: string][] = [
  [KEY_DENIED, 'allow the Redis user to read and write every key that starts with REDIS_KEY_PREFIX'],
  [COMMAND_DENIED, "add the command to the Redis user's ACL"],
  [COMMAND_UNKNOWN, 'use Redis 6.2 or later, or Valkey, without disabling or renaming the command'],
  [/sentinels.*(WRONGPASS|NOAUTH)/, 'check REDIS_SENTINEL_PASSWORD'],
  [/WRONGPASS|NOAUTH/, 'check the user name and password in REDIS_URL'],
  [/altnames|cert's CN/, 'use the host name that the TLS certificate was issued for in REDIS_URL'],
  [/certificate required/, 'the relay has no TLS client certificate, so set tls-auth-clients to no in Redis'],
  [/certificate has expired/, "renew Redis's TLS certificate"],
  [/certificate/, 'if the TLS certificate is from a private CA, set NODE_EXTRA_CA_CERTS'],
  [/\bMOVED\b|CROSSSLOT/, 'this is a node of a cluster, so start REDIS_URL with redis+cluster://'],
  [/cluster support disabled/, 'this Redis is not a cluster, so remove +cluster from REDIS_URL'],
  [/CLUSTERDOWN/, 'make sure that every slot of the cluster has a working master'],
  [/READONLY/, 'this is a replica, so point REDIS_URL at the master'],
  [/NOREPLICAS/, 'connect as many replicas as min-replicas-to-write asks for'],
  [/\bOOM\b/, "raise Redis's maxmemory"],
  [/MISCONF/, 'give Redis a disk that it can write to'],
  [/no answer within|not answering in time/, 'find out why Redis is slow, or raise REDIS_TIMEOUT_MS'],
  [/DB index|SELECT is not allowed/, 'check the database number in REDIS_URL'],
  [/ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UNREACH/, 'check that Redis is running at the host and port in REDIS_URL'],
  [
    /No such master|sentinels are unreachable(?!.*Last error)/,
    'check that the sentinels monitor the master that REDIS_URL names',
  ],
  [
    /ETIMEDOUT|ECONNRESET|EPIPE|wrong version number|no connection within|Connection is closed|timed out|^timeout/,
    'check the host and port in REDIS_URL, and that it starts with rediss if, and only if, Redis uses TLS',
  ],
];

/** Returns the error's message, with the underlying cause. Neither Redis nor Node.js puts a password in a message. */
export function redisErrorText(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof UnavailableError && error.cause !== undefined) return redisErrorText(error.cause);
  // When no node of a cluster answers, ioredis says only "Failed to refresh slots cache" and attaches the real error.
  if ('lastNodeError' in error && error.lastNodeError) return redisErrorText(error.lastNodeError);
  // If a host name resolves to several addresses, the connection error has a code but an empty message.
  return error.message.trim() || ((error as NodeJS.ErrnoException).code ?? error.name);
}

/** Returns what the operator can do about an error, or undefined if the error is not a known one. */
export function redisRemedy(errorText: string): string | undefined {
  return REMEDIES.find(([pattern]) => pattern.test(errorText))?.[1];
}

/** Like `redisRemedy`, for the Redis that BLOCK_CACHE_URL names. The main Redis's other settings do not apply to it. */
export function blockCacheRemedy(errorText: string): string | undefined {
  if (/\bOOM\b/.test(errorText)) return 'set its maxmemory-policy to allkeys-lru';
  return redisRemedy(errorText)
    ?.replace(', or raise REDIS_TIMEOUT_MS', '')
    .replace('check REDIS_SENTINEL_PASSWORD', 'use sentinels without a password, or name the master itself')
    .replaceAll('REDIS_URL', 'BLOCK_CACHE_URL');
}

/** Tells whether an error means that the Redis user may not run a command, or that the server does not have it. */
export function refusalOf(errorText: string): 'denied' | 'unknown' | undefined {
  if (COMMAND_DENIED.test(errorText)) return 'denied';
  return COMMAND_UNKNOWN.test(errorText) ? 'unknown' : undefined;
}

/**
 * If Redis refused a command inside `script`, returns an error that names the command. Redis itself may give only the
 * line number in the script. Any other error is returned unchanged.
 */
export function nameRefusedCommand(error: unknown, script: Pick<LuaScript, 'source'>): unknown {
  if (!(error instanceof Error) || !refusalOf(error.message)) return error;
  const line = Number(/user_script: ?(\d+)/.exec(error.message)?.[1]);
  const commands = commandsIn(script.source.split('\n')[line - 1] ?? '');
  return commands.length === 0
    ? error
    : new Error(`Redis refused ${commands.join(' or ')} in a script: ${error.message}`);
}
