import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

export interface IpRange {
  /** The range's first address. */
  address: Address;
  bits: number;
}

/** Strict, since `010.1.1.1` and `1.2.3` mean different hosts to different parsers. IPv4-mapped becomes IPv4. */
export function parseIp(text: string): Address | undefined {
  const bare = text.includes(':') ? text.replace(/%.*$/, '') : text;
  const family = isIP(bare);
  // Behind a proxy this runs for every request, and ipaddr's parser tries each odd form of IPv4 in turn.
  if (family === 4) return new ipaddr.IPv4(bare.split('.').map(Number));
  return family === 0 ? undefined : ipaddr.process(bare);
}

export function fullBits(address: Address): number {
  return address.kind() === 'ipv4' ? 32 : 128;
}

/** The range of this size that holds the address. */
export function rangeAround(address: Address, bits: number): IpRange {
  const bytes = address
    .toByteArray()
    .map((byte, index) => byte & (0xff00 >> Math.min(8, Math.max(0, bits - index * 8))));
  return { address: ipaddr.fromByteArray(bytes), bits };
}

/** Reads an address, which is a range of one, or CIDR. */
export function parseIpRange(text: string): IpRange | undefined {
  const [, host = '', suffix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseIp(host);
  if (!address) return undefined;
  const mappedBits = address.kind() === 'ipv4' && host.includes(':') ? 96 : 0;
  const bits = suffix === undefined ? fullBits(address) : Number(suffix) - mappedBits;
  return bits >= 0 && bits <= fullBits(address) ? rangeAround(address, bits) : undefined;
}

/** One spelling for each range, so that it can be a key. */
export function formatIpRange({ address, bits }: IpRange): string {
  return bits === fullBits(address) ? address.toString() : `${address.toString()}/${bits}`;
}

export function rangeContains(range: IpRange, address: Address): boolean {
  return range.address.kind() === address.kind() && address.match(range.address, range.bits);
}
