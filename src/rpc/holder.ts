// Shared resources, such as connections, subscriptions and log searches, each have a total limit. To keep one caller
// from taking a whole resource, the relay also counts how much of it each "holder" has.

import ipaddr from 'ipaddr.js';
import type { Caller } from './caller.js';

/**
 * Returns the holder for a client that is known only by its IP: the IPv4 address, or the IPv6 address's /48. One
 * customer of an ISP or a cloud can get a whole /48, and so 65,536 of the /64s that request limits tell apart.
 */
export function holderOfAddress(ip: string): string {
  if (!ip.includes(':') || !ipaddr.IPv6.isValid(ip)) return ip;
  const address = ipaddr.process(ip);
  if (!(address instanceof ipaddr.IPv6)) return address.toString();
  return `${new ipaddr.IPv6([...address.parts.slice(0, 3), 0, 0, 0, 0, 0]).toString()}/48`;
}

/** Returns the holder for a caller. An API key or an identity is one holder, however many IPs it calls from. */
export function holderOf({ keyId, identity, countedAs, ip }: Caller): string {
  if (keyId !== undefined) return `key-${keyId}`;
  return identity !== undefined && countedAs !== undefined ? countedAs : holderOfAddress(ip);
}
