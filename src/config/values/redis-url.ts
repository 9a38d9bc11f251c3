export interface RedisAddress {
  topology: 'standalone' | 'sentinel' | 'cluster';
  tls: boolean;
  hosts: { host: string; port: number }[];
  username?: string;
  password?: string;
  /** The name of the master that the sentinels monitor. Only set for the `sentinel` topology. */
  master?: string;
  db: number;
}

const URL_PARTS = /^redis(s)?(?:\+(sentinel|cluster))?:\/\/(?:([^:]*)(?::(.*))?@)?([^/@]+)((?:\/[^/?]*)*)$/i;

function decoded(text: string | undefined): string | undefined {
  if (!text) return undefined;
  try {
    return decodeURIComponent(text);
  } catch {
    // The text is not valid percent-encoding, probably because a password contains a literal %. Use it unchanged.
    return text;
  }
}

/**
 * Parses a standalone, Sentinel or Cluster Redis URL, and returns undefined if it is invalid. The built-in `URL` class
 * is not used, because it cannot parse a comma-separated list of hosts.
 */
export function parseRedisUrl(text: string): RedisAddress | undefined {
  const [, tls, kind, username, password, hostList, path = ''] = URL_PARTS.exec(text) ?? [];
  if (hostList === undefined) return undefined;
  const topology = (kind?.toLowerCase() ?? 'standalone') as RedisAddress['topology'];

  const hosts: RedisAddress['hosts'] = [];
  for (const part of hostList.split(',')) {
    const [, ipv6, name, port] = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(part) ?? [];
    const host = ipv6 ?? name;
    if (host === undefined || Number(port) === 0 || Number(port) > 65535) return undefined;
    hosts.push({ host, port: Number(port ?? (topology === 'sentinel' ? 26379 : 6379)) });
  }

  const segments = path.split('/').filter((segment) => segment !== '');
  const master = topology === 'sentinel' ? segments.shift() : undefined;
  const db = segments.shift() ?? '0';
  if (segments.length > 0 || !/^\d+$/.test(db)) return undefined;
  if (topology === 'standalone' && hosts.length > 1) return undefined;
  if (topology === 'sentinel' && master === undefined) return undefined;
  if (topology === 'cluster' && db !== '0') return undefined;

  const credentials = { username: decoded(username), password: decoded(password) };
  return { topology, tls: tls !== undefined, hosts, master, db: Number(db), ...credentials };
}
