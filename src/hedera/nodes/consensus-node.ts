import type { NodeMap } from '../../config/networks.js';

const PLAIN_PORT = 50211;
const TLS_PORT = 50212;

interface Endpoint {
  host: string;
  port: number;
}

/** A node as an address book lists it. */
export interface BookEntry {
  accountId: string;
  endpoints: Endpoint[];
  /** SHA-384 of its TLS certificate's PEM text, in lower-case hex. Empty if the book has none. */
  certificateHash: string;
}

export interface NodeAddress extends Endpoint {
  tls: boolean;
}

/** A node, with the addresses at which this relay may reach it. */
export interface ConsensusNode {
  accountId: string;
  addresses: NodeAddress[];
  /** As in `BookEntry`. Undefined while no address book has been read. */
  certificateHash?: string;
}

/** The nodes that can be reached with, or without, TLS. Other ports count only where a node has neither usual one. */
export function nodesOfBook(book: readonly BookEntry[], tls: boolean): ConsensusNode[] {
  return book.flatMap(({ accountId, endpoints, certificateHash }) => {
    const usual = endpoints.some(({ port }) => port === PLAIN_PORT || port === TLS_PORT);
    const addresses = endpoints
      .filter(({ port }) => !usual || port === (tls ? TLS_PORT : PLAIN_PORT))
      .map((endpoint) => ({ ...endpoint, tls }));
    return addresses.length > 0 ? [{ accountId, addresses, certificateHash }] : [];
  });
}

/** A node map's own addresses, with the book's hashes. As in the SDKs, `tls` turns port 50211 into 50212. */
export function nodesOfMap(map: NodeMap, tls: boolean, book?: readonly BookEntry[]): ConsensusNode[] {
  return [...new Set(Object.values(map))].map((accountId) => ({
    accountId,
    addresses: Object.keys(map)
      .filter((address) => map[address] === accountId)
      .map((address) => {
        const [host = '', digits] = address.split(':');
        const port = tls && Number(digits) === PLAIN_PORT ? TLS_PORT : Number(digits);
        return { host, port, tls: tls || port === TLS_PORT };
      }),
    certificateHash: book && (book.find((entry) => entry.accountId === accountId)?.certificateHash ?? ''),
  }));
}
