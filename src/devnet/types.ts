import type { RuleOptions } from './choose-rules.js';
import type { ChainControls, DevnetAccount } from './controls/chain-controls.js';
import type { MirrorControls, MirrorOptions } from './controls/mirror-controls.js';
import type { NodeControls } from './controls/node-controls.js';

export interface DevnetOptions extends RuleOptions {
  /** The address to listen on. Default 127.0.0.1. */
  host?: string;
  /** The first node's gRPC port. Default 0, which picks a free port. The other nodes always pick a free port. */
  consensusPort?: number;
  /** The mirror node's REST port. Default 0, which picks a free port. */
  mirrorPort?: number;
  /** If a requested port is in use, pick a free port instead of failing. */
  anyPortIfTaken?: boolean;
  /** The number of consensus nodes. Their accounts are 0.0.3, 0.0.4 and so on. Default 1. */
  nodes?: number;
  /**
   * The interval between blocks. Default 0: each transaction gets its own block immediately, and an empty block follows
   * 2 s without transactions.
   */
  blockTimeMs?: number;
  /** The EVM chain id. Default 298. */
  chainId?: number;
  /** The time of block 0. Set it in the past to simulate an old chain. Default: now. */
  genesisTimeMs?: number;
  /** How the mirror node behaves. Default: like version 0.160, without a CDN. */
  mirror?: MirrorOptions;
}

/** A running Hedera network: consensus nodes over gRPC and a mirror node over REST. */
export interface Devnet {
  chainId: number;
  /** The mirror node's base URL, without the `/api/v1` suffix. */
  mirrorUrl: string;
  /** Maps `host:port` to the node's account id, in the format that the SDK expects. */
  network: Record<string, string>;
  /** An ordinary account that pays fees. Its private key is a publicly known ECDSA key in DER format. */
  operator: { accountId: string; privateKey: string; evmAddress: string };
  /** Ten accounts of the `test test … junk` mnemonic, with 10,000 HBAR each. */
  accounts: DevnetAccount[];
  controls: DevnetControls;
  close(): Promise<void>;
}

interface DevnetControls {
  /** The network's clock in ms: real time plus an offset. */
  now(): number;
  /**
   * Moves the network's clock forward, and closes a block. The skipped time counts towards any simulated consensus
   * delay and mirror lag.
   *
   * The Hedera SDK dates its transactions by the real clock. Once the network's clock is about 100 s ahead, the nodes
   * therefore reject the SDK's transactions as expired.
   */
  advanceClock(ms: number): void;
  /**
   * Resolves once every accepted transaction has reached consensus and is visible on every mirror. It does not wait for
   * a block that `holdBlocks` is keeping open.
   */
  idle(): Promise<void>;
  chain: ChainControls;
  /** The controls of each consensus node, in the same order as the entries of `Devnet.network`. */
  nodes: [NodeControls, ...NodeControls[]];
  mirror: MirrorControls;
  /**
   * Starts another mirror of the same chain, with its own port, lag and injected faults. Closing the devnet closes the
   * mirror.
   */
  addMirror(options?: MirrorOptions): Promise<MirrorControls>;
}
