import type { NodeMap } from '../../config/networks.js';

const PLAIN_PORT = 50211;
const TLS_PORT = 50212;

interface Endpoint {
  host: string;
  port: number;
}

/** A consensus node's entry in the address book, which is Hedera's published list of nodes. */
export interface BookEntry {
  accountId: string;
  endpoints: Endpoint[];
  /**
   * The SHA-384 of the node's TLS certificate in PEM format, in lower-case hex. Empty if the address book has no hash.
   */
  certificateHash: string;
}

export interface NodeAddress extends Endpoint {
  tls: boolean;
}

/** A node, with the addresses that this relay may connect to. */
export interface ConsensusNode {
  accountId: string;
  addresses: NodeAddress[];
  /**
   * The hash that the node's TLS certificate must have. Empty if the network publishes no hash for the node. Undefined
   * until the published hashes have been read from the mirror.
   */
  certificateHash?: string;
}

/**
 * Selects the addresses to connect to for each node. Hedera's standard ports are 50211 without TLS and 50212 with TLS.
 * If a node lists either, only the port that matches `tls` is used. Otherwise all of its addresses are used. Nodes left
 * with no address are dropped.
 */
export function nodesOfBook(book: readonly BookEntry[], tls: boolean): ConsensusNode[] {
  return book.flatMap(({ accountId, endpoints, certificateHash }) => {
    const hasStandardPort = endpoints.some(({ port }) => port === PLAIN_PORT || port === TLS_PORT);
    const addresses = endpoints
      .filter(({ port }) => !hasStandardPort || port === (tls ? TLS_PORT : PLAIN_PORT))
      .map((endpoint) => ({ ...endpoint, tls }));
    return addresses.length > 0 ? [{ accountId, addresses, certificateHash }] : [];
  });
}

/**
 * Builds the node list from the addresses that the operator configured (`map`) and the certificate hashes that the
 * network publishes (`book`). As in Hedera's SDKs, `tls` changes port 50211 to 50212.
 */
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
