// These types are part of the package's public API. This file must not import anything, so that they do not depend on
// internal modules.

/** Selects the release of Hedera that a local network imitates. */
interface ReleaseOptions {
  /**
   * The version of the EVM. `prague` is Hedera's release 0.77, and `cancun` is release 0.76. Defaults to `prague`,
   * except that a chain loaded from a state file keeps the hardfork that it was saved with.
   */
  hardfork?: 'cancun' | 'prague';
  /** Whether to also accept type 4 (EIP-7702) transactions, which Hedera's public networks refuse. Needs `prague`. */
  pectra?: boolean;
}

export interface DevnetOptions extends ReleaseOptions {
  /** The address to listen on. Defaults to 127.0.0.1. */
  host?: string;
  /** The consensus node's gRPC port. Defaults to 0, which picks a free port. */
  consensusPort?: number;
  /** The mirror node's REST port. Defaults to 0, which picks a free port. */
  mirrorPort?: number;
  /**
   * The interval between blocks. Defaults to 0, which creates a block immediately for each transaction, and an empty
   * block after 2 s without transactions.
   */
  blockTimeMs?: number;
  /** The EVM chain id. Defaults to 298. */
  chainId?: number;
}

/** A local Hedera network, with a consensus node that serves gRPC and a mirror node that serves the REST API. */
export interface Devnet {
  chainId: number;
  /** The mirror node's base URL, without the `/api/v1` suffix. */
  mirrorUrl: string;
  /** Maps each consensus node's `host:port` to its account id, in the format that the Hedera SDK accepts. */
  network: Record<string, string>;
  /**
   * A funded account to use as a relay's operator, the account that submits transactions and pays their Hedera fees.
   * Its private key (DER-encoded ECDSA) is publicly known, so never use it on a real network.
   */
  operator: { accountId: string; privateKey: string; evmAddress: string };
  /** The funded test accounts. Addresses are in lower case. */
  accounts: { accountId: string; address: string; privateKey: `0x${string}` }[];
  close(): Promise<void>;
}

export interface DevNodeOptions extends ReleaseOptions {
  /** The address to listen on. Defaults to 127.0.0.1. */
  host?: string;
  /** The JSON-RPC port. Defaults to 0, which picks a free port. */
  port?: number;
  /** The number of test accounts to create. Defaults to 10. */
  accounts?: number;
  /** The initial balance of each test account, in whole HBAR. Defaults to 10,000. */
  balanceHbar?: number;
  /** The BIP-39 mnemonic that the test accounts are derived from. Defaults to `test test … junk`. */
  mnemonic?: string;
  /** The interval between blocks. Defaults to 0, which mines a block immediately for each transaction. */
  blockTimeMs?: number;
  /** The EVM chain id. Defaults to 298. */
  chainId?: number;
  /**
   * The path of a file that persists the chain. The file is loaded at startup if it exists, and is saved every few
   * seconds and on `close`.
   */
  stateFile?: string;
  /**
   * The network to fork: `mainnet`, `testnet`, `previewnet`, or the URL of a mirror node's REST API. The node starts
   * from that network's state, and only ever reads from it.
   */
  fork?: string;
  /** The block to fork at. Defaults to the newest block. If you set this, the remote state is cached on disk. */
  forkBlockNumber?: number;
  /**
   * Whether to stand in for Hedera's discontinued Docker-based local node. The node then needs that node's ports,
   * 50211, 5551 and 8545, and creates its well-known accounts 0.0.1002 to 0.0.1031.
   */
  localNode?: boolean;
  /** Whether to simulate the consensus, block and mirror node delays of a public network. */
  realistic?: boolean;
  /** Called with a line of text for each transaction and each Solidity `console.log`. By default, nothing is logged. */
  log?: (line: string) => void;
  /** Whether `log` gets the call tree of every transaction. By default it gets only those of failures. */
  trace?: boolean;
  /**
   * Settings for the relay, such as an HBAR budget or request limits. Network, mirror node and Redis settings are
   * ignored.
   */
  settings?: Readonly<Record<string, string | number | boolean | bigint | undefined>>;
}

/** A development node: a relay with its own devnet, which also supports the RPC methods of anvil and Hardhat's node. */
export interface DevNode extends Devnet {
  /** The JSON-RPC URL, which serves both HTTP and WebSocket. */
  url: string;
}
