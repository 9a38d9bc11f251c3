/** The start of every key, with the default prefix on the devnet. */
export const PREFIX = 'hbar-relay:v1:298:';

// Stored JSON is shown as JSON, so that people can read a dump.
const unfold = (text) => (/^[[{]/.test(text) ? JSON.parse(text) : text);
const fold = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
const pairs = (flat, read) =>
  Object.fromEntries(flat.flatMap((name, at) => (at % 2 ? [] : [[name, read(flat[at + 1])]])));
const flatten = (value) => Object.entries(value).flatMap(([name, member]) => [name, fold(member)]);

const TYPES = {
  string: { read: ['GET'], show: unfold, write: (key, value) => [['set', key, fold(value)]] },
  hash: {
    read: ['HGETALL'],
    show: (flat) => pairs(flat, unfold),
    write: (key, value) => [['hset', key, ...flatten(value)]],
  },
  set: { read: ['SMEMBERS'], show: (members) => members, write: (key, value) => [['sadd', key, ...value]] },
  list: {
    read: ['LRANGE', '0', '-1'],
    show: (items) => items.map(unfold),
    write: (key, value) => [['rpush', key, ...value.map(fold)]],
  },
  zset: {
    read: ['ZRANGE', '0', '-1', 'WITHSCORES'],
    show: (flat) => pairs(flat, Number),
    write: (key, value) => Object.entries(value).map(([member, score]) => ['zadd', key, score, member]),
  },
  stream: {
    read: ['XRANGE', '-', '+'],
    show: (entries) => Object.fromEntries(entries.map(([id, flat]) => [id, pairs(flat, unfold)])),
    write: (key, value) => Object.entries(value).map(([id, fields]) => ['xadd', key, id, ...flatten(fields)]),
  },
};

const DUMP = `
local types, found = cjson.decode(ARGV[1]), {}
for index, key in ipairs(redis.call('KEYS', '*')) do
  local type = redis.call('TYPE', key).ok
  local read = types[type].read
  found[index] = { key, type, redis.call('PTTL', key), redis.call(read[1], key, unpack(read, 2)) }
end
return found`;

/** All that Redis holds at one moment, by key. */
export async function dump(client) {
  const found = await client.eval(DUMP, 0, JSON.stringify(TYPES));
  const entries = found.map(([key, type, ttlMs, value]) => [
    key,
    { type, ttlMs: ttlMs < 0 ? undefined : ttlMs, value: TYPES[type].show(value) },
  ]);
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Moves the times within an hour of `madeAtMs`, in seconds or milli-, micro- or nanoseconds, by the text's age. */
export function moveTimes(text, madeAtMs, nowMs) {
  const seconds = Math.floor((nowMs - madeAtMs) / 1000);
  return text.replace(/\b(\d{10})((?:\d{3}){0,3})\b/g, (whole, time, fraction) =>
    Math.abs(time - madeAtMs / 1000) < 3600 ? `${Number(time) + seconds}${fraction}` : whole,
  );
}

/**
 * Loads a dump as if this Redis had written it just now, so that no date makes it stale: times move by its age, periods
 * become the current ones, and the books name this server. Nothing else changes.
 */
export async function restore(client, { madeAtMs, keys }, nowMs = Date.now()) {
  const [, server] = /master_replid:(\w+)/.exec(await client.info('replication'));
  const text = moveTimes(JSON.stringify(keys), madeAtMs, nowMs)
    .replace(/(?<=\{budget\}:)(\d+):\d+/g, (_, periodMs) => `${periodMs}:${nowMs - (nowMs % periodMs)}`)
    .replace(/(?<="server":")\w+/, server);
  const commands = Object.entries(JSON.parse(text)).flatMap(([key, { type, ttlMs, value }]) => [
    ...TYPES[type].write(key, value),
    ...(ttlMs === undefined ? [] : [['pexpire', key, ttlMs]]),
  ]);
  for (const [error] of await client.multi(commands).exec()) if (error) throw error;
}
