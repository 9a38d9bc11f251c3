import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import { formatIpRange, parseIp, rangeAround, rangeContains, type IpRange } from '../../config/values/ip.js';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import { forwardedAddresses } from './forwarded-addresses.js';

type Address = IpRange['address'];

/** IPv6 callers are rate limited by their /64 prefix, because an ISP gives each customer at least a whole /64. */
const IPV6_CALLER_BITS = 64;
const MAX_HOPS = 16;
const PRIVATE_RANGES = new Set(['loopback', 'private', 'uniqueLocal', 'linkLocal', 'carrierGradeNat']);

/** The remote end of a TCP connection. It is computed once per socket, and reused for every request on that socket. */
interface Peer {
  address: Address;
  trusted: boolean;
  caller: Caller;
}

/** Determines a request's client IP address. Forwarding headers are followed only through trusted proxies. */
export class ClientAddresses {
  readonly #peers = new WeakMap<Socket, Peer>();
  #warned = false;

  constructor(
    private readonly config: Pick<Config, 'TRUSTED_PROXIES' | 'TRUSTED_PROXY_HEADER' | 'RATE_LIMIT_ALLOWLIST'>,
    private readonly logger: Logger,
  ) {}

  /**
   * Returns the request's caller, or undefined if the client has already disconnected. Do not modify the result: the
   * same object may be returned for other requests.
   */
  callerOf({ socket, headers }: IncomingMessage): Caller | undefined {
    const peer = this.#peer(socket);
    if (!peer) return undefined;
    if (peer.trusted) return this.#callerBehindProxy(peer, headers);
    if ((headers['x-forwarded-for'] ?? headers.forwarded ?? headers['x-real-ip']) === undefined) return peer.caller;

    if (!this.#warned) {
      this.#warned = true;
      this.logger.warn(
        { peer: peer.caller.ip },
        'Forwarding headers are ignored, since their sender is not in TRUSTED_PROXIES. If it is your proxy, add it, or all of its clients share one request limit',
      );
    }
    return this.#possibleProxyCaller(peer.address);
  }

  fromTrustedProxy({ socket }: IncomingMessage): boolean {
    return this.#peer(socket)?.trusted ?? false;
  }

  #peer(socket: Socket): Peer | undefined {
    let peer = this.#peers.get(socket);
    if (peer) return peer;
    const address = parseIp(socket.remoteAddress ?? '');
    if (!address) return undefined;
    peer = { address, trusted: this.#trusts(address, 0), caller: this.#caller(address) };
    this.#peers.set(socket, peer);
    return peer;
  }

  #callerBehindProxy(peer: Peer, headers: IncomingHttpHeaders): Caller {
    const name = this.config.TRUSTED_PROXY_HEADER ?? ('x-forwarded-for' in headers ? 'x-forwarded-for' : 'forwarded');
    const value = headers[name];
    if (typeof value !== 'string') return peer.caller;

    let client = peer.address;
    let hops = 0;
    for (const address of forwardedAddresses(name, value)) {
      if (!address) return this.#possibleProxyCaller(client);
      client = address;
      if (!this.#trusts(address, ++hops)) break;
    }
    return this.#caller(client);
  }

  #trusts(address: Address, hops: number): boolean {
    const proxies = this.config.TRUSTED_PROXIES;
    if (typeof proxies === 'number') return hops < proxies;
    return hops < MAX_HOPS && proxies.some((range) => rangeContains(range, address));
  }

  #caller(address: Address): Caller {
    const caller: Caller = { ip: address.toString() };
    if (address.kind() === 'ipv6') caller.countedAs = formatIpRange(rangeAround(address, IPV6_CALLER_BITS));
    if (this.config.RATE_LIMIT_ALLOWLIST.some((range) => rangeContains(range, address))) caller.exempt = true;
    return caller;
  }

  /**
   * Builds the caller for an address that may be a proxy rather than the real client. Any exemption from rate limits
   * (RATE_LIMIT_ALLOWLIST) is removed, because it would otherwise apply to every client behind the proxy.
   */
  #possibleProxyCaller(address: Address): Caller {
    const caller = this.#caller(address);
    if (caller.exempt) caller.exempt = false;
    caller.undeclaredProxy = PRIVATE_RANGES.has(address.range()) ? 'private' : 'public';
    return caller;
  }
}
