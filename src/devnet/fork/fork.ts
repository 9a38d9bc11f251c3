// This folder turns a devnet into a fork: a local chain that continues from one block of a remote Hedera network.
//
// The remote network's state comes from `src/remote-state`, and lies beneath the ledger's own writes. The fork's block
// is the ledger's first block, and `fork-genesis.ts` funds the local accounts in it. `fork-routes.ts` makes the local
// mirror API show the remote history up to that block, and the local history after it.

import { NANOS_PER_MS } from '../../engine/formats/encoding.js';
import { identityOf } from '../../engine/formats/keys.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import type { RemoteCache } from '../../remote-state/loaded-values.js';
import { type MirrorReader, RemoteStateError, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import type { RemoteState } from '../../remote-state/remote-state.js';
import { OPERATOR_KEY } from '../ledger/genesis.js';
import type { ForkPoint } from '../editing/saved-chain.js';
import type { Ledger } from '../ledger/ledger.js';
import { MirrorError } from '../mirror/http/mirror-error.js';
import type { MirrorRequest, Route } from '../mirror/view.js';
import { forkGenesis } from './fork-genesis.js';
import { FORK_ROUTES } from './fork-routes.js';
import { type Json, RemoteHistory } from './remote-history.js';

interface Connection {
  /** The remote mirror's URL without its path and credentials, so that it is safe to show. */
  origin: string;
  reader: MirrorReader;
  cache?: RemoteCache;
  /**
   * Whether the remote block's hash has turned out to differ from the cached hash, as after a reset of a test network.
   */
  isStale(): boolean;
  close(): Promise<void>;
}

/** A remote network at one block. */
export class Fork {
  readonly #history: RemoteHistory;

  constructor(
    readonly state: RemoteState,
    private readonly connection: Connection,
  ) {
    this.#history = new RemoteHistory(connection.reader, connection.cache);
  }

  get point(): ForkPoint {
    const { number, hash } = this.state.block;
    return { origin: this.connection.origin, number, hash };
  }

  get isStale(): boolean {
    return this.connection.isStale();
  }

  /**
   * Makes an empty ledger continue from the fork's block. The ledger then reads the remote state wherever it has no
   * value of its own, and starts with that block's number, prices and time.
   */
  attach({ state, blocks, rates, clock }: Ledger): void {
    const { block, centEquivalent, gasPriceTinybars, nextNum } = this.state;
    state.source = this.state;
    state.nextNum = nextNum;
    blocks.clear({ number: block.number, previousHash: block.previousHash, hashOf: (n) => this.state.blockHash(n) });
    rates.fix(block.from, { centEquivalent, gasPriceTinybars });
    clock.set(Number(block.to / NANOS_PER_MS) + 1);
  }

  /** Writes the first block of a new local chain. Call `attach` first. */
  genesis(ledger: Ledger): void {
    forkGenesis(ledger, this.state.block);
  }

  /**
   * Fetches the operator's account and the accounts at `addresses`. Setting up a new local chain edits these accounts.
   * Fetching them all first means that a remote failure cannot leave the chain half set up.
   */
  async preload(addresses: string[]): Promise<void> {
    const all = [identityOf(OPERATOR_KEY).address, ...addresses];
    await Promise.all(all.map((address) => whenLoaded(() => this.state.account(address))));
  }

  /** Answers a request to the local mirror API. */
  async answer(route: Route, request: MirrorRequest, url: URL): Promise<object> {
    const local = (view = request.view): Promise<Json> => whenLoaded(() => route.answer({ ...request, view }));
    const handler = FORK_ROUTES[route.path] ?? (() => local());
    const path = url.pathname.replace(/^\/api\/v1\/|\/$/g, '');
    const parameters = new URLSearchParams();
    for (const [name, value] of url.searchParams) parameters.append(name.toLowerCase(), value);
    try {
      const forkRequest = { ...request, path, parameters, base: this.state, history: this.#history, local };
      return await whenLoaded(() => handler(forkRequest));
    } catch (error) {
      if (!(error instanceof RemoteStateError)) throw error;
      throw new MirrorError(error instanceof RemoteUnavailable ? 503 : 501, error.message);
    }
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
