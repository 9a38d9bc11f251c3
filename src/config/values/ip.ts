import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

export interface IpRange {
  /** The range's first address. */
  address: Address;
  bits: number;
}

/**
 * Parses an IP address, and converts an IPv4-mapped IPv6 address to IPv4. Non-standard forms such as `010.1.1.1` and
 * `1.2.3` are rejected, because parsers disagree about which host they mean.
 */
export function parseIp(text: string): Address | undefined {
  const bare = text.includes(':') ? text.replace(/%.*$/, '') : text;
  const family = isIP(bare);
  // Fast path for IPv4. Behind a proxy this runs on every request, and ipaddr's parser is slow because it tries each
  // non-standard IPv4 notation in turn.
  if (family === 4) return new ipaddr.IPv4(bare.split('.').map(Number));
  return family === 0 ? undefined : ipaddr.process(bare);
}

/** Returns the length of the address in bits. */
export function fullBits(address: Address): number {
  return address.kind() === 'ipv4' ? 32 : 128;
}

/** Returns the CIDR range with prefix length `bits` that contains the address. */
export function rangeAround(address: Address, bits: number): IpRange {
  const bytes = address
    .toByteArray()
    .map((byte, index) => byte & (0xff00 >> Math.min(8, Math.max(0, bits - index * 8))));
  return { address: ipaddr.fromByteArray(bytes), bits };
}

/** Parses a CIDR range, or a single IP address as a range that contains only that address. */
export function parseIpRange(text: string): IpRange | undefined {
  const [, host = '', suffix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseIp(host);
  if (!address) return undefined;
  const mappedBits = address.kind() === 'ipv4' && host.includes(':') ? 96 : 0;
  const bits = suffix === undefined ? fullBits(address) : Number(suffix) - mappedBits;
  return bits >= 0 && bits <= fullBits(address) ? rangeAround(address, bits) : undefined;
}

/** Formats a range in canonical form, so that the result can be used as a lookup key. */
export function formatIpRange({ address, bits }: IpRange): string {
  return bits === fullBits(address) ? address.toString() : `${address.toString()}/${bits}`;
}

export function rangeContains(range: IpRange, address: Address): boolean {
  return range.address.kind() === address.kind() && address.match(range.address, range.bits);
}
