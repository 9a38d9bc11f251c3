// The server's shared resources, such as connections, memory and subscriptions, each have a total limit. To keep one
// caller from taking a whole resource, the server also counts how much of it each "holder" has.

import { formatIpRange, parseIp, rangeAround } from '../config/values/ip.js';
import type { Caller } from '../rpc/caller.js';

/** One customer of an ISP or a cloud can get a whole /48, and so 65,536 of the /64s that request limits tell apart. */
const IPV6_SITE_BITS = 48;

/** Returns the holder for a client that is known only by its IP: the IPv4 address, or the IPv6 address's /48. */
export function holderOfAddress(ip: string): string {
  const address = ip.includes(':') ? parseIp(ip) : undefined;
  if (!address) return ip;
  return address.kind() === 'ipv6' ? formatIpRange(rangeAround(address, IPV6_SITE_BITS)) : address.toString();
}

/** Returns the holder for a caller. An API key or an identity is one holder, however many IPs it calls from. */
export function holderOf({ keyId, identity, countedAs, ip }: Caller): string {
  if (keyId !== undefined) return `key-${keyId}`;
  return identity !== undefined && countedAs !== undefined ? countedAs : holderOfAddress(ip);
}
