import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { NodeMap, PublicNetwork } from '../../config/networks.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { nodesOfBook, nodesOfMap, type BookEntry, type ConsensusNode } from './consensus-node.js';

const REFRESH_MS = 3_600_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 300_000;
/** The public mirror's CDN caches the list of nodes for this long, so an earlier refresh would return the same data. */
const CDN_TTL_MS = 60_000;

export interface AddressBookOptions {
  network: PublicNetwork | NodeMap;
  tls: boolean;
  read: () => Promise<BookEntry[]>;
}

/**
 * The list of consensus nodes, refreshed periodically from the mirror. If the operator has configured the nodes'
 * addresses, only the hashes of their TLS certificates come from the mirror.
 */
export class AddressBook {
  /** Resolves when the first attempt to read the node list from the mirror has succeeded or failed, or on `close`. */
  readonly tried: Promise<unknown>;
  readonly #closing = new AbortController();
  #nodes = new Map<string, ConsensusNode>();
  /** The timer for the next refresh. Undefined while a refresh is running. */
  #timer?: NodeJS.Timeout;
  #readAtMs = -Infinity;
  #failures = 0;

  constructor(
    private readonly options: AddressBookOptions,
    private readonly runtime: Runtime,
  ) {
    const { network, tls } = options;
    const mapped = typeof network === 'string' ? undefined : nodesOfMap(network, tls);
    this.#replaceNodes(mapped ?? []);
    const needed = mapped?.some(({ addresses }) => addresses.some((address) => address.tls)) ?? true;
    this.tried = needed ? Promise.race([this.#refresh(), once(this.#closing.signal, 'abort')]) : Promise.resolve();
  }

  /**
   * The nodes, keyed by account id. An unchanged node keeps its object identity across refreshes, so callers can
   * compare with `===`.
   */
  get nodes(): ReadonlyMap<string, ConsensusNode> {
    return this.#nodes;
  }

  /**
   * If the list of nodes could not be read from the mirror yet, uses the list that `book` returns for a public network.
   */
  fallBackOn(book: (network: PublicNetwork) => BookEntry[]): void {
    const { network, tls } = this.options;
    if (typeof network === 'string' && this.#nodes.size === 0) this.#replaceNodes(nodesOfBook(book(network), tls));
  }

  /**
   * Refreshes the node list ahead of schedule, unless it was read very recently. Call this after a node has failed,
   * because the node may have a new address or certificate.
   */
  refreshEarly(): void {
    if (this.#timer && this.runtime.clock.now() - this.#readAtMs >= CDN_TTL_MS) void this.#refresh();
  }

  close(): void {
    this.#closing.abort();
    this.#cancelTimer();
  }

  async #refresh(): Promise<void> {
    const { logger, clock } = this.runtime;
    const { signal } = this.#closing;
    this.#cancelTimer();
    let pauseMs = REFRESH_MS;
    try {
      const nodes = this.#nodesOf(await this.options.read());
      if (this.#replaceNodes(nodes)) this.#logUpdate(nodes);
      this.#failures = 0;
    } catch (err) {
      pauseMs = Math.min(FIRST_RETRY_MS * 2 ** this.#failures++, LONGEST_RETRY_MS);
      if (!signal.aborted) logger.warn({ err, retryInMs: pauseMs }, 'The address book could not be read');
    }
    this.#readAtMs = clock.now();
    if (!signal.aborted) this.#timer = setTimeout(() => void this.#refresh(), pauseMs);
  }

  #nodesOf(book: BookEntry[]): ConsensusNode[] {
    const { network, tls } = this.options;
    if (book.length === 0) throw new Error('The mirror lists no node');
    const nodes = typeof network === 'string' ? nodesOfBook(book, tls) : nodesOfMap(network, tls, book);
    if (nodes.length === 0) throw new Error(`The mirror lists no node with an address ${tls ? 'for' : 'without'} TLS`);
    return nodes;
  }

  /** Replaces the node list, and returns whether any node changed. */
  #replaceNodes(nodes: ConsensusNode[]): boolean {
    const before = this.#nodes;
    this.#nodes = new Map(
      nodes.map((node) => {
        const known = before.get(node.accountId);
        return [node.accountId, known && isDeepStrictEqual(known, node) ? known : node];
      }),
    );
    return !isDeepStrictEqual(before, this.#nodes);
  }

  #logUpdate(nodes: ConsensusNode[]): void {
    const { logger } = this.runtime;
    logger.info({ nodes: nodes.length }, 'A new address book is in use');
    const unchecked = nodes
      .filter(({ addresses, certificateHash }) => certificateHash === '' && addresses.some(({ tls }) => tls))
      .map(({ accountId }) => accountId);
    if (unchecked.length === 0) return;
    logger.warn({ nodes: unchecked }, 'The address book has no certificate hash for some nodes, so any is accepted');
  }

  #cancelTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
