import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { ConfigError } from '../../config/config-error.js';
import { isPublicNetwork, PUBLIC_NETWORKS } from '../../config/networks.js';
import { type MirrorAddress, mirrorAddress } from '../../config/values/mirror-address.js';
import type { ChainStart } from '../../devnet/editing/begin-chain.js';
import { type ForkPoint, forkPointOf } from '../../devnet/editing/saved-chain.js';
import type { Fork } from '../../devnet/fork/fork.js';
import type { Rules } from '../../devnet/ledger/ledger.js';
import { hash32 } from '../../hedera/mirror/fields.js';
import { getOrAdd } from '../../engine/state/history.js';
import { RequestRate } from '../../hedera/mirror/pool/request-rate.js';
import { RemoteStateError } from '../../remote-state/mirror-reader.js';
import { invalidParams } from '../../rpc/errors.js';
import { PREDEPLOYED_ADDRESSES } from '../genesis/fill-genesis.js';
import type { DevNodeOptions } from '../types.js';

/**
 * The requests per second that Hedera's public mirror nodes allow. Any mirror may be a public one behind a proxy, so
 * this limit applies unless the URL sets another.
 */
const DEFAULT_RATE = 50;
const NETWORK_FORMS = "mainnet, testnet, previewnet or the URL of a mirror node's REST API";

/** The `forking` option of `anvil_reset` and `hardhat_reset`. */
interface Forking {
  jsonRpcUrl?: string | null;
  blockNumber?: number | null;
}

type Start = ChainStart & { rules: Rules };

/** Opens the forks that a development node's options and its reset methods ask for. */
export class Forker {
  /**
   * The current fork. `isPinned` is true if a later run can ask for the same block. Only such a fork is cached on disk.
   */
  #current?: { network: string; fork: Fork; isPinned: boolean };
  /** The rate limiter of each mirror. The forks of a mirror share it, so that resets cannot exceed the limit. */
  readonly #rates = new Map<string, RequestRate>();

  /** `rules` are the hardfork rules that the options select. `testAddresses` are the test accounts' addresses. */
  constructor(
    private readonly options: DevNodeOptions,
    private readonly rules: Rules,
    private readonly testAddresses: string[],
  ) {}

  /** Returns what the node's chain starts from. Throws a ConfigError if the fork or the saved chain is unusable. */
  async atStartup(saved?: { chain: string; rules: Rules }): Promise<Start> {
    const { fork: network, forkBlockNumber, stateFile = '' } = this.options;
    const point = saved && forkPointOf(saved.chain);
    const unusable = (why: string): Error => new ConfigError([`${stateFile} ${why}; it was left as it is`]);
    if (network === undefined) {
      if (forkBlockNumber !== undefined) throw new ConfigError(['a block number to fork at needs a network to fork']);
      if (point) throw unusable(`holds ${describe(point)}, so the node must be started with that fork`);
      return { saved: saved?.chain, rules: saved?.rules ?? this.rules };
    }
    if (forkBlockNumber !== undefined && !(Number.isSafeInteger(forkBlockNumber) && forkBlockNumber >= 0)) {
      throw new ConfigError(['the block number to fork at must be a whole number, 0 or higher']);
    }
    if (saved && !point) throw unusable('holds a chain that is not a fork');
    if (point && (forkBlockNumber ?? point.number) !== point.number) throw unusable(`holds ${describe(point)}`);

    const refuse = (problem: string): Error => new ConfigError([problem]);
    const start = await this.#open(network, forkBlockNumber ?? point?.number, refuse).catch((error: unknown) => {
      throw error instanceof RemoteStateError ? refuse(`cannot start the fork: ${error.message}`) : error;
    });
    if (point && point.hash !== start.fork.point.hash) {
      await start.fork.close();
      throw unusable(`holds ${describe(point)}, and the block with that number on this network has another hash`);
    }
    this.options.log?.(`Starting from ${describe(start.fork.point)}.`);
    return { fork: start.fork, saved: saved?.chain, rules: saved?.rules ?? start.rules };
  }

  /**
   * Returns what the chain starts from after a reset. As in anvil, a reset without `forking` ends the fork, and
   * `forking` without a URL forks the same network again.
   */
  async atReset(forking?: Forking | null): Promise<Start> {
    const network = forking ? (forking.jsonRpcUrl ?? this.#current?.network) : undefined;
    const blockNumber = forking?.blockNumber ?? undefined;
    if (network !== undefined) return this.#open(network, blockNumber, invalidParams);
    // viem sends an empty `forking` object even when it is not forking.
    if (blockNumber !== undefined) throw invalidParams('forking needs a jsonRpcUrl, because this node is not a fork');
    this.#current = undefined;
    return { rules: this.rules };
  }

  /**
   * Describes the current fork as Hardhat's and anvil's metadata do. A mirror does not tell its network's chain id, so
   * any network but a public one is shown with the node's own chain id.
   */
  forkedNetwork(ownChainId: number): object | undefined {
    if (!this.#current) return undefined;
    const { origin, number, hash } = this.#current.fork.point;
    const { chainId = ownChainId } = Object.values(PUBLIC_NETWORKS).find((one) => one.mirrorUrl === origin) ?? {};
    return { chainId, forkBlockNumber: number, forkBlockHash: hash32.parse(hash) };
  }

  async #open(
    network: string,
    blockNumber: number | undefined,
    refuse: (problem: string) => Error,
  ): Promise<Start & { fork: Fork }> {
    // Cache only a block that a later run will use again. Caching every "newest block" would fill the disk.
    const isPinned = blockNumber !== undefined || this.options.stateFile !== undefined;
    const fork =
      this.#reusable(network, blockNumber) ??
      (await this.#connect(parseNetwork(network, refuse), blockNumber, isPinned));
    this.#current = { network, fork, isPinned };
    const isChosen = this.options.hardfork !== undefined || this.options.pectra === true;
    return { fork, rules: isChosen ? this.rules : { prague: fork.state.prague, type4: false } };
  }

  /** Test suites often reset to the same block before each test. Reusing the fork keeps what it has already read. */
  #reusable(network: string, blockNumber?: number): Fork | undefined {
    if (this.#current?.network !== network || !this.#current.isPinned) return undefined;
    const { fork } = this.#current;
    return fork.point.number === blockNumber && !fork.isStale ? fork : undefined;
  }

  async #connect(address: MirrorAddress, blockNumber: number | undefined, isPinned: boolean): Promise<Fork> {
    const { settings, log } = this.options;
    const given = String(settings?.XDG_CACHE_HOME ?? '');
    const cacheHome = isAbsolute(given) ? given : join(homedir(), '.cache');
    const cacheFolder = isPinned ? join(cacheHome, 'hbar-relay', 'forks') : undefined;

    const { origin, rate: perSecond = DEFAULT_RATE } = address;
    const rate = getOrAdd(this.#rates, `${origin} ${perSecond}`, () => new RequestRate(perSecond));

    const { openFork } = await import('./open-fork.js');
    const fork = await openFork({ address, rate, blockNumber, cacheFolder, warn: (message) => log?.(message) });
    try {
      await fork.preload([...this.testAddresses, ...PREDEPLOYED_ADDRESSES]);
      return fork;
    } catch (error) {
      await fork.close();
      throw error;
    }
  }
}

function describe({ origin, number }: ForkPoint): string {
  return `a fork of ${origin} at block ${number}`;
}

/** The message of a refusal never quotes the input, because a mirror's URL may hold an API key. */
function parseNetwork(network: string, refuse: (problem: string) => Error): MirrorAddress {
  const { data, error } = mirrorAddress.safeParse(
    isPublicNetwork(network) ? PUBLIC_NETWORKS[network].mirrorUrl : network,
  );
  if (data) return data;
  const isUrl = /^https?:/i.test(network);
  throw refuse(`the network to fork ${isUrl ? (error.issues[0]?.message ?? '') : `must be ${NETWORK_FORMS}`}`);
}
