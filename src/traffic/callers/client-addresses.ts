import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import { formatIpRange, parseIp, rangeAround, rangeContains, type IpRange } from '../../config/values/ip.js';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import { forwardedAddresses } from './forwarded-addresses.js';

type Address = IpRange['address'];

/** One subscriber has at least a whole /64. */
const IPV6_CALLER_BITS = 64;
const MAX_HOPS = 16;
const PRIVATE_RANGES = new Set(['loopback', 'private', 'uniqueLocal', 'linkLocal', 'carrierGradeNat']);

/** The other end of a connection, worked out once for all of its requests. */
interface Peer {
  address: Address;
  trusted: boolean;
  caller: Caller;
}

/** Finds the address that a request came from, through the proxies that are trusted and no further. */
export class ClientAddresses {
  readonly #peers = new WeakMap<Socket, Peer>();
  #warned = false;

  constructor(
    private readonly config: Pick<Config, 'TRUSTED_PROXIES' | 'TRUSTED_PROXY_HEADER' | 'RATE_LIMIT_ALLOWLIST'>,
    private readonly logger: Logger,
  ) {}

  /** The result may be shared between requests. Undefined if the client has already hung up. */
  callerOf({ socket, headers }: IncomingMessage): Caller | undefined {
    const peer = this.#peer(socket);
    if (!peer) return undefined;
    if (peer.trusted) return this.#behind(peer, headers);
    if ((headers['x-forwarded-for'] ?? headers.forwarded ?? headers['x-real-ip']) === undefined) return peer.caller;

    if (!this.#warned) {
      this.#warned = true;
      this.logger.warn(
        { peer: peer.caller.ip },
        'Forwarding headers are ignored, since their sender is not in TRUSTED_PROXIES. If it is your proxy, add it, or all of its clients share one request limit',
      );
    }
    return this.#maybeProxy(peer.address);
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

  #behind(peer: Peer, headers: IncomingHttpHeaders): Caller {
    const name = this.config.TRUSTED_PROXY_HEADER ?? ('x-forwarded-for' in headers ? 'x-forwarded-for' : 'forwarded');
    const value = headers[name];
    if (typeof value !== 'string') return peer.caller;

    let client = peer.address;
    let hops = 0;
    for (const address of forwardedAddresses(name, value)) {
      if (!address) return this.#maybeProxy(client);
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

  /** A proxy on the allow-list must not pass its exemption on to everyone behind it. */
  #maybeProxy(address: Address): Caller {
    const caller = this.#caller(address);
    if (caller.exempt) caller.exempt = false;
    caller.undeclaredProxy = PRIVATE_RANGES.has(address.range()) ? 'private' : 'public';
    return caller;
  }
}
